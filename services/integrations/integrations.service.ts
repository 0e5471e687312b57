import type { Service, ServiceContext } from "../../shared/cluster/service.ts";
import { awxHandlers } from "./awx/handlers.ts";
import { integrationHandlers } from "./kind.ts";
import { runHandlers } from "./runs/handlers.ts";
import { keepRuns } from "./runs/owner.ts";
import { virtualizationHandlers } from "./virtualization/reads.ts";

/** Reads other systems through agents, and launches AWX's job templates. */
export function createIntegrations(context: ServiceContext): Service {
  const runs = keepRuns(context);
  return {
    handlers: [
      ...integrationHandlers(context.rpc),
      ...runHandlers,
      ...awxHandlers(context),
      ...virtualizationHandlers(context),
    ],
    start: () => runs.start(),
    stop: () => runs.stop(),
  };
}
