import type { PartitionSpec } from "../../shared/contracts/partitions.ts";
import type { SnmpProfile } from "../../shared/contracts/snmp-profiles.ts";
import type { LocalAgent } from "../up/local-agent.ts";
import { Host } from "./host.ts";
import { PAGER_ADDRESS } from "./pager-address.ts";
import { operations, type Operations } from "./operations.ts";
import {
  DOMAIN,
  type DemoCheck,
  type DemoCredential,
  type DemoCredentialRule,
  type DemoDevice,
  type DemoExporter,
  type DemoIntegration,
  type DemoRange,
  type Scene,
  type Stage,
} from "./scene.ts";
import { headOffice } from "./scenes/head-office.ts";
import { hypervisors } from "./scenes/hypervisors.ts";
import { infrastructure } from "./scenes/infrastructure.ts";
import { office } from "./scenes/office.ts";
import { shop } from "./scenes/shop.ts";
import { shopTraces } from "./scenes/shop-traces.ts";
import { createAuthority } from "./servers/authority.ts";
import { isLocal, Listeners } from "./servers/listeners.ts";
import { Collectors } from "./telemetry/collectors.ts";
import { OWN_NETWORKS } from "./telemetry/habits.ts";

type Place = PartitionSpec & Readonly<{ agents: readonly string[]; scenes: readonly Scene[] }>;

const COLLECTING_AGENT = "datacenter-1";

/** To grow the site, write a scene and list it here. */
const PLACES: readonly Place[] = [
  {
    name: "datacenter",
    description: "Demo: a web shop, what it runs on, and the head office",
    networks: OWN_NETWORKS,
    agents: [COLLECTING_AGENT, "datacenter-2"],
    scenes: [shop, shopTraces, infrastructure, hypervisors, headOffice],
  },
  { name: "branch", description: "Demo: a store and its office", agents: ["branch-1"], scenes: [office] },
];

type Equipment = {
  partitions: PartitionSpec[];
  credentials: DemoCredential[];
  snmp_profiles: SnmpProfile[];
  devices: DemoDevice[];
  discovery: DemoRange[];
  flow_exporters: DemoExporter[];
  credential_rules: DemoCredentialRule[];
  integrations: DemoIntegration[];
  checks: DemoCheck[];
};

export type DemoSite = Readonly<{
  /** Its names are the same at every start; its ports, certificates and secrets are new. */
  document: Equipment & Operations;
  agents: readonly LocalAgent[];
  /** Where its flows, logs, traps and traces go. */
  collectors: Collectors;
  stop(): Promise<void>;
}>;

/** Starts a simulated site of real servers, all on loopback. `now` is the clock that times its outages. */
export async function startDemoSite(now: () => number = () => performance.now()): Promise<DemoSite> {
  const listeners = new Listeners();
  const collectors = new Collectors();
  listeners.adopt(() => collectors.close());
  const authority = await createAuthority("Rookery demo CA", 3650);
  const startedAt = now();
  const hostAt = async (label: string, address: string): Promise<Host> =>
    new Host(`${label}.${DOMAIN}`, (await isLocal(address)) ? address : "127.0.0.1", listeners, authority);
  const equipment: Equipment = {
    partitions: [],
    credentials: [],
    snmp_profiles: [],
    devices: [],
    discovery: [],
    flow_exporters: [],
    credential_rules: [],
    integrations: [],
    checks: [],
  };

  const stageIn = (partition: string): Stage => ({
    async host(label, address, { role, ...facts }) {
      const host = await hostAt(label, address);
      // Where all hosts share 127.0.0.1, only the first can be a device.
      if (!equipment.devices.some((each) => each.ip === host.address && each.partition === partition)) {
        equipment.devices.push({
          ip: host.address,
          partition,
          hostname: host.name,
          ...facts,
          tags: { role, site: partition },
        });
      }
      return host;
    },
    stranger: hostAt,
    collectors,
    elapsedMs: () => now() - startedAt,
    onStop: (stop) => listeners.adopt(stop),
  });

  try {
    for (const { agents, scenes, ...partition } of PLACES) {
      equipment.partitions.push(partition);
      for (const scene of scenes) {
        const {
          credentials = [],
          snmp_profiles = [],
          devices = [],
          discovery = [],
          flow_exporters = [],
          credential_rules = [],
          integrations = [],
          checks,
        } = await scene(stageIn(partition.name));
        equipment.credentials.push(...credentials);
        equipment.snmp_profiles.push(...snmp_profiles);
        const placed = <T>(each: T): T => ({ ...each, partition: partition.name });
        equipment.devices.push(...devices.map(placed));
        equipment.discovery.push(...discovery.map(placed));
        equipment.flow_exporters.push(...flow_exporters.map(placed));
        equipment.credential_rules.push(...credential_rules.map(placed));
        equipment.integrations.push(...integrations.map(placed));
        equipment.checks.push(...checks.map(placed));
      }
    }
    const partitions = PLACES.map(({ name }) => name);
    return {
      document: { ...equipment, ...(await operations(await hostAt("pager", PAGER_ADDRESS), partitions)) },
      agents: PLACES.flatMap((place) =>
        place.agents.map((name) => ({
          name,
          partition: place.name,
          collects: name === COLLECTING_AGENT ? ("on free ports" as const) : undefined,
        })),
      ),
      collectors,
      stop: () => listeners.close(),
    };
  } catch (error) {
    await listeners.close();
    throw error;
  }
}
