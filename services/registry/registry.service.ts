import { handle, type Service, type ServiceContext } from "../../shared/cluster/service.ts";
import { MAX_GRAPH_AGENTS, getCluster, getMetrics } from "../../shared/contracts/cluster.ts";
import { Background } from "../../shared/loops.ts";
import { keepAgentEvents } from "./agent-events.ts";
import { agentHandlers, queryAgents } from "./agents.ts";
import { Authority } from "./authority.ts";
import { keepClusterEvents } from "./cluster-events.ts";
import { documentHandlers } from "./document.ts";
import { edgePackageHandlers } from "./edge-packages.ts";
import { enrollmentHandlers } from "./enrollment.ts";
import { buildGraph } from "./graph.ts";
import { renderMetrics } from "./metrics.ts";
import { recordExpiries } from "./package-events.ts";
import { partitionHandlers } from "./partitions.ts";
import { forgetDeadPollers, presenceHandlers } from "./presence.ts";
import { Survey } from "./survey.ts";

const SWEEP_EVERY_MS = 5000;

/** Partitions, agents and pollers: who exists, who is alive, enrolment and the service graph. */
export function createRegistry(context: ServiceContext): Service {
  const { db, rpc, notify } = context;
  const authority = new Authority(db, context.keyring);
  const survey = new Survey(context);
  const background = new Background(context.log);
  const watchers = [keepAgentEvents(context), keepClusterEvents(context, survey)];

  return {
    handlers: [
      ...partitionHandlers(rpc),
      ...agentHandlers(survey.reports),
      ...edgePackageHandlers(context, authority),
      ...enrollmentHandlers(context, authority),
      ...presenceHandlers(context),
      ...documentHandlers(rpc),
      handle(getMetrics, () => renderMetrics(survey)),
      handle(getCluster, async (_, call) => {
        const [reports, streams, engines] = await Promise.all([
          survey.reports(),
          survey.streams(),
          survey.engines(),
        ]);
        const agents = call.principal.permissions.includes("agents:read")
          ? (await queryAgents(call, { limit: MAX_GRAPH_AGENTS }, reports)).results
          : [];
        return buildGraph({
          tenant: call.tenant,
          reports,
          streams,
          engines,
          agents,
          lostNodes: context.lostNodes(),
        });
      }),
    ],
    prepare: () => authority.prepare(),
    async start() {
      background.repeat("look for dead pollers", SWEEP_EVERY_MS, async () => {
        for (const tenant of new Set(await db.asSystem(forgetDeadPollers)))
          notify(tenant, ["agents", "partitions"]);
      });
      background.repeat("record expired edge packages", SWEEP_EVERY_MS, async () => {
        for (const tenant of new Set(await db.asSystem(recordExpiries))) notify(tenant, ["agents", "audit"]);
      });
      await Promise.all(watchers.map((watcher) => watcher.start()));
    },
    async stop() {
      await Promise.all([background, ...watchers].map((part) => part.stop()));
    },
  };
}
