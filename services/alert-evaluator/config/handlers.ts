import type { Handler, ServiceContext } from "../../../shared/cluster/service.ts";
import { previewHandler } from "../preview/preview.ts";
import { ruleHandlers } from "./rule-handlers.ts";
import { silenceHandlers } from "./silence-handlers.ts";
import { windowHandlers } from "./window-handlers.ts";

/** What users set up: rules and their previews, maintenance windows and silences. */
export function configHandlers({ rpc }: ServiceContext): Handler[] {
  return [...ruleHandlers(rpc), previewHandler(rpc), ...windowHandlers(rpc), ...silenceHandlers()];
}
