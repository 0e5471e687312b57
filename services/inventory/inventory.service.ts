import type { Service, ServiceContext } from "../../shared/cluster/service.ts";
import { availabilityHandler, keepLastSeen } from "./availability.ts";
import { deviceHandlers } from "./devices.ts";
import { importHandler } from "./import/import.ts";
import { revisionHandlers } from "./revisions.ts";

/** Devices: one identity for each, and whether it answers. */
export function createInventory(context: ServiceContext): Service {
  const lastSeen = keepLastSeen(context);
  return {
    handlers: [
      ...deviceHandlers(context.rpc),
      importHandler(context.rpc),
      ...revisionHandlers(context.db),
      availabilityHandler(context),
    ],
    start: () => lastSeen.start(),
    stop: () => lastSeen.stop(),
  };
}
