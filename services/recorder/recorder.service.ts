import type { Service, ServiceContext } from "../../shared/cluster/service.ts";
import { readHandlers } from "./reads.ts";
import { createResultSink } from "./result-sink.ts";
import { keepUpkeep } from "./upkeep.ts";

/** Stores results, and answers for their history and uptime. */
export function createRecorder(context: ServiceContext): Service {
  const sink = createResultSink(context);
  const upkeep = keepUpkeep(context);

  return {
    handlers: readHandlers(context),
    async start() {
      await Promise.all([sink.start(), upkeep.start()]);
    },
    async stop() {
      await Promise.all([sink.stop(), upkeep.stop()]);
    },
  };
}
