import type { z } from "zod";
import type { checkSpec } from "../../shared/contracts/checks.ts";
import type { credentialRules } from "../../shared/contracts/credential-rules.ts";
import type { credentials } from "../../shared/contracts/credentials.ts";
import type { deviceSpec } from "../../shared/contracts/devices.ts";
import type { ranges } from "../../shared/contracts/discovery.ts";
import type { flowExporters } from "../../shared/contracts/flow-exporters.ts";
import type { integrations } from "../../shared/contracts/integrations.ts";
import type { SnmpProfile } from "../../shared/contracts/snmp-profiles.ts";
import type { Host } from "./host.ts";
import type { Collectors } from "./telemetry/collectors.ts";

/** RFC 2606 reserves it, so it is nobody's. */
export const DOMAIN = "demo.example";

export type DemoCheck = z.input<typeof checkSpec>;
export type DemoCredential = z.input<typeof credentials.spec>;
export type DemoCredentialRule = z.input<typeof credentialRules.spec>;
export type DemoDevice = z.input<typeof deviceSpec>;
export type DemoRange = z.input<typeof ranges.spec>;
export type DemoExporter = z.input<typeof flowExporters.spec>;
export type DemoIntegration = z.input<typeof integrations.spec>;
type Machine = Pick<DemoDevice, "type" | "vendor_name" | "model"> & Readonly<{ role: string }>;

/** What a scene builds on. */
export type Stage = Readonly<{
  /** A machine at a loopback address, named within `DOMAIN`. It is also a device of the inventory. */
  host: (label: string, address: string, machine: Machine) => Promise<Host>;
  /** A machine that is no device, for discovery to find. */
  stranger: (label: string, address: string) => Promise<Host>;
  /** Those of the one agent that collects. */
  collectors: Collectors;
  /** Since the site started. */
  elapsedMs: () => number;
  onStop: (stop: () => Promise<unknown>) => void;
}>;

/** One part of the site: it starts its servers, and gives what monitors them. What it gives is put in its partition. */
export type Scene = (stage: Stage) => Promise<{
  credentials?: DemoCredential[];
  snmp_profiles?: SnmpProfile[];
  /** Those that are no hosts, and that nothing probes. */
  devices?: DemoDevice[];
  discovery?: DemoRange[];
  flow_exporters?: DemoExporter[];
  credential_rules?: DemoCredentialRule[];
  integrations?: DemoIntegration[];
  checks: DemoCheck[];
}>;
