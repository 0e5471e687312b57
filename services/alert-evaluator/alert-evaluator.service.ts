import type { Service, ServiceContext } from "../../shared/cluster/service.ts";
import { alertHandlers } from "./alerts/handlers.ts";
import { AlertOwner } from "./alerts/owner.ts";
import { configHandlers } from "./config/handlers.ts";
import { keepMutingEvents } from "./config/muting-events.ts";
import { keepRetention } from "./config/retention.ts";
import { createResultReader } from "./results/result-reader.ts";
import { Rulebooks } from "./rulebooks.ts";

/** From results and events to alerts. */
export function createAlertEvaluator(context: ServiceContext): Service {
  const rulebooks = new Rulebooks(context);
  const owner = new AlertOwner(context, rulebooks);
  const parts = [
    owner,
    createResultReader(context, rulebooks),
    keepRetention(context),
    keepMutingEvents(context),
  ];

  return {
    handlers: [...alertHandlers, ...configHandlers(context)],
    async start() {
      await rulebooks.start(() => owner.wake());
      await Promise.all(parts.map((part) => part.start()));
    },
    async stop() {
      await Promise.all([...parts, rulebooks].map((part) => part.stop()));
    },
  };
}
