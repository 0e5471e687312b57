import type { Service, ServiceContext } from "../../shared/cluster/service.ts";
import { reportHandlers } from "./kind.ts";
import { runHandlers } from "./runs/handlers.ts";
import { keepRuns } from "./runs/owner.ts";

/** Makes reports of what `query` gathers, on demand and on schedule, and keeps them. */
export function createReports(context: ServiceContext): Service {
  const runs = keepRuns(context);
  return {
    handlers: [...reportHandlers(context.rpc), ...runHandlers(context.rpc)],
    start: () => runs.start(),
    stop: () => runs.stop(),
  };
}
