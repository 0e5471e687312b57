import moleculerConfig from "../moleculer.config.ts";
import { connectNats } from "../shared/bus/connection.ts";
import { createHealthServer, type Probes } from "../shared/cluster/health-server.ts";
import { NodeMeter } from "../shared/cluster/meter.ts";
import { claimNodeId, nodeIdOf } from "../shared/cluster/node-id.ts";
import { ClusterNode } from "../shared/cluster/node.ts";
import type { NodeOptions, ServiceFactory } from "../shared/cluster/service.ts";
import { SERVICE_NAMES, type ServiceName } from "../shared/contracts/catalogue.ts";
import { durationMs } from "../shared/contracts/duration.ts";
import { closeServer, listen, urlOf, type ListenAddress } from "../shared/listen.ts";
import { migrate } from "../shared/migrations/migrate.ts";
import type { NodeSettings } from "../shared/settings.ts";
import { startTracing } from "../shared/tracing.ts";
import { unlessAborted } from "../shared/unless-aborted.ts";
import { waitingForEngines } from "./engine-wait.ts";
import type { Lifetime } from "./serve.ts";

const LOADERS: Readonly<Record<ServiceName, () => Promise<ServiceFactory>>> = {
  identity: async () => (await import("../services/identity/identity.service.ts")).createIdentity,
  registry: async () => (await import("../services/registry/registry.service.ts")).createRegistry,
  scheduler: async () => (await import("../services/scheduler/scheduler.service.ts")).createScheduler,
  recorder: async () => (await import("../services/recorder/recorder.service.ts")).createRecorder,
  "flow-consumer": async () =>
    (await import("../services/flow-consumer/flow-consumer.service.ts")).createFlowConsumer,
  query: async () => (await import("../services/query/query.service.ts")).createQuery,
  inventory: async () => (await import("../services/inventory/inventory.service.ts")).createInventory,
  discovery: async () => (await import("../services/discovery/discovery.service.ts")).createDiscovery,
  integrations: async () =>
    (await import("../services/integrations/integrations.service.ts")).createIntegrations,
  plugins: async () => (await import("../services/plugins/plugins.service.ts")).createPlugins,
  "remote-access": async () =>
    (await import("../services/remote-access/remote-access.service.ts")).createRemoteAccess,
  assistant: async () => (await import("../services/assistant/assistant.service.ts")).createAssistant,
  notifier: async () => (await import("../services/notifier/notifier.service.ts")).createNotifier,
  "alert-evaluator": async () =>
    (await import("../services/alert-evaluator/alert-evaluator.service.ts")).createAlertEvaluator,
  reports: async () => (await import("../services/reports/reports.service.ts")).createReports,
  poller: async () => (await import("../services/poller/poller.service.ts")).createPoller,
  api: async () => (await import("../services/api/api.service.ts")).createApi,
};

/** Imports only the services that are wanted, and puts them in the order in which they start. */
export async function loadServices(wanted: readonly ServiceName[]): Promise<Map<string, ServiceFactory>> {
  const names = SERVICE_NAMES.filter((name) => wanted.includes(name));
  return new Map(await Promise.all(names.map(async (name) => [name, await LOADERS[name]()] as const)));
}

async function serveHealth(address: ListenAddress, probes: Probes, { log, onStop }: Lifetime): Promise<void> {
  const server = createHealthServer(probes);
  const bound = await listen(server, address, "--health-listen");
  onStop(() => closeServer(server, 0));
  log.info(`health and metrics are on ${urlOf("http", bound)}`);
}

/** Migrates the databases and runs a node until the command ends. */
export async function hostNode(
  settings: NodeSettings,
  wanted: readonly ServiceName[],
  options: NodeOptions,
  lifetime: Lifetime,
): Promise<ClusterNode> {
  const { signal, onStop } = lifetime;
  const id = nodeIdOf(settings);
  const log = lifetime.log.child({ node: id });
  const meter = new NodeMeter(id);
  // First, so that a node that waits for an engine or a migration is alive, though not ready.
  let whyNotReady = (): string | undefined => "this node is waiting for NATS";
  if (settings.healthListen) {
    const probes = { whyNotReady: () => whyNotReady(), metrics: meter.registry };
    await serveHealth(settings.healthListen, probes, { ...lifetime, log });
  }
  onStop(await startTracing(id, log));

  const patiently = waitingForEngines(durationMs(settings.engineWait), { log, signal });
  // NATS comes first, so that a node that cannot join has not changed the databases.
  const nats = await unlessAborted(signal, () => patiently(() => connectNats(settings.natsUrl, log)));
  onStop(() => nats.connection.close());
  await claimNodeId(nats.connection, id);

  whyNotReady = () => "this node is waiting for the databases and their migrations";
  const [services, migrated] = await Promise.all([
    loadServices(wanted),
    patiently(() => migrate({ ...settings, log, signal })),
  ]);
  if (migrated.postgres.length + migrated.clickhouse.length > 0) log.info(migrated, "migrated the databases");
  signal.throwIfAborted();

  const node = new ClusterNode({
    settings,
    options,
    nats,
    services,
    log,
    meter,
    broker: moleculerConfig(settings, log),
  });
  whyNotReady = () => node.whyNotReady();
  onStop(() => node.stop());
  await node.start();
  signal.throwIfAborted();
  return node;
}
