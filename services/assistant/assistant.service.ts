import type { Service, ServiceContext } from "../../shared/cluster/service.ts";
import { settingsHandlers } from "./settings.ts";
import { toolHandlers } from "./tools/handlers.ts";

/** Answers questions and writes summaries, with a model of the tenant's choice and tools that only read. */
export function createAssistant(context: ServiceContext): Service {
  return {
    handlers: [...settingsHandlers(context.rpc), ...toolHandlers(context.rpc)],
  };
}
