import { afterAll, beforeAll } from "@jest/globals";
import type { NameConfig } from "../../../agent/probes/name-config.ts";
import { Probes } from "../../../agent/probes/probes.ts";
import { Listeners, isLocal } from "../../../cli/demo/servers/listeners.ts";
import { probe, type Finding, type ProbeSecret } from "../../../shared/contracts/probes.ts";
import { offlineNames } from "./offline-names.ts";

export const V4 = "127.0.0.1";
/** Containers often have no IPv6. */
export const LOOPBACKS = (await isLocal("::1")) ? [V4, "::1"] : [V4];

export type RunOptions = Readonly<{ timeoutMs?: number; secret?: ProbeSecret }>;
export type Probing = Readonly<{
  probes: Probes;
  listeners: Listeners;
  /** Takes a probe's fields as a user writes them. */
  run: (fields: object, options?: RunOptions) => Promise<Finding>;
}>;

/** Probes and servers that last as long as the test file. */
export function probing(names: () => Partial<NameConfig> = () => ({})): Probing {
  let offline: NameConfig;
  const probes = new Probes(() => ({ ...offline, ...names() }));
  const listeners = new Listeners();
  beforeAll(async () => void (offline = await offlineNames(listeners)));
  afterAll(() => Promise.all([probes.close(), listeners.close()]));
  return {
    probes,
    listeners,
    run: (fields, options) => probes.run({ probe: probe.parse(fields), timeoutMs: 20_000, ...options }),
  };
}
