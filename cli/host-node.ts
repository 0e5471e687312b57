import moleculerConfig from "../moleculer.config.ts";
import { ClusterNode } from "../shared/cluster/node.ts";
import type { NodeOptions, ServiceFactory } from "../shared/cluster/service.ts";
import { SERVICE_NAMES, type ServiceName } from "../shared/contracts/catalogue.ts";
import { migrate } from "../shared/migrations/migrate.ts";
import type { NodeSettings } from "../shared/settings.ts";
import { startTracing } from "../shared/tracing.ts";
import type { Lifetime } from "./serve.ts";

const LOADERS: Readonly<Record<ServiceName, () => Promise<ServiceFactory>>> = {
  identity: async () => (await import("../services/identity/identity.service.ts")).createIdentity,
  registry: async () => (await import("../services/registry/registry.service.ts")).createRegistry,
  scheduler: async () => (await import("../services/scheduler/scheduler.service.ts")).createScheduler,
  recorder: async () => (await import("../services/recorder/recorder.service.ts")).createRecorder,
  poller: async () => (await import("../services/poller/poller.service.ts")).createPoller,
  api: async () => (await import("../services/api/api.service.ts")).createApi,
};

/** Imports only the services that are wanted, and puts them in the order in which they start. */
export async function loadServices(wanted: readonly ServiceName[]): Promise<Map<string, ServiceFactory>> {
  const names = SERVICE_NAMES.filter((name) => wanted.includes(name));
  return new Map(await Promise.all(names.map(async (name) => [name, await LOADERS[name]()] as const)));
}

/** Migrates the databases and runs a node until the command ends. */
export async function hostNode(
  settings: NodeSettings,
  wanted: readonly ServiceName[],
  options: NodeOptions,
  { log, signal, onStop }: Lifetime,
): Promise<ClusterNode> {
  onStop(await startTracing());
  const [services, migrated] = await Promise.all([loadServices(wanted), migrate(settings)]);
  if (migrated.postgres.length + migrated.clickhouse.length > 0) log.info(migrated, "migrated the databases");
  signal.throwIfAborted();

  const broker = moleculerConfig(settings, log);
  const node = new ClusterNode({
    settings,
    options,
    broker,
    services,
    log: log.child({ node: broker.nodeID }),
  });
  onStop(() => node.stop());
  await node.start();
  signal.throwIfAborted();
  return node;
}
