import type { PartitionSpec } from "../../shared/contracts/partitions.ts";
import { Host } from "./host.ts";
import { DOMAIN, type DemoCheck, type DemoCredential, type Scene, type Stage } from "./scene.ts";
import { infrastructure } from "./scenes/infrastructure.ts";
import { office } from "./scenes/office.ts";
import { shop } from "./scenes/shop.ts";
import { createAuthority } from "./servers/authority.ts";
import { isLocal, Listeners } from "./servers/listeners.ts";

type Place = PartitionSpec & Readonly<{ agents: readonly string[]; scenes: readonly Scene[] }>;

/** To grow the site, write a scene and list it here. */
const PLACES: readonly Place[] = [
  {
    name: "datacenter",
    description: "Demo: a web shop and what it runs on",
    agents: ["datacenter-1", "datacenter-2"],
    scenes: [shop, infrastructure],
  },
  { name: "branch", description: "Demo: a store and its office", agents: ["branch-1"], scenes: [office] },
];

export type DemoSite = Readonly<{
  /** Its names are the same at every start; its ports, certificates and secrets are new. */
  document: { partitions: PartitionSpec[]; credentials: DemoCredential[]; checks: DemoCheck[] };
  agents: readonly Readonly<{ name: string; partition: string }>[];
  stop(): Promise<void>;
}>;

/** Starts a simulated site of real servers, all on loopback. `now` is the clock that times its outages. */
export async function startDemoSite(now: () => number = () => performance.now()): Promise<DemoSite> {
  const listeners = new Listeners();
  const authority = await createAuthority("Rookery demo CA", 3650);
  const startedAt = now();
  const stage: Stage = {
    host: async (label, address) =>
      new Host(`${label}.${DOMAIN}`, (await isLocal(address)) ? address : "127.0.0.1", listeners, authority),
    elapsedMs: () => now() - startedAt,
  };

  const document: DemoSite["document"] = { partitions: [], credentials: [], checks: [] };
  try {
    for (const { agents, scenes, ...partition } of PLACES) {
      document.partitions.push(partition);
      for (const scene of scenes) {
        const { credentials = [], checks } = await scene(stage);
        document.credentials.push(...credentials);
        document.checks.push(...checks.map((check) => ({ ...check, partition: partition.name })));
      }
    }
  } catch (error) {
    await listeners.close();
    throw error;
  }

  return {
    document,
    agents: PLACES.flatMap((place) => place.agents.map((name) => ({ name, partition: place.name }))),
    stop: () => listeners.close(),
  };
}
