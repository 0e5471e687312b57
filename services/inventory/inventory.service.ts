import type { Service, ServiceContext } from "../../shared/cluster/service.ts";
import { availabilityHandler, keepLastSeen } from "./availability.ts";
import { deviceHandlers } from "./devices.ts";
import { mergeHandlers } from "./identity/merge-handlers.ts";
import { importHandler } from "./import/import.ts";
import { endpointHandlers, macAddressHandler } from "./network/endpoint-reads.ts";
import { keepTidy } from "./network/tidy.ts";
import { watchlistHandlers } from "./network/watchlist.ts";
import { createObservationReader } from "./observation-reader.ts";
import { reportHandlers } from "./reports/handlers.ts";
import { revisionHandlers } from "./revisions.ts";
import { sightingHandler, stretchHandler } from "./sightings.ts";
import { addressBookHandlers } from "./address-book.ts";

/** One identity for each device, with its interfaces and links, and the endpoints behind its ports. */
export function createInventory(context: ServiceContext): Service {
  const parts = [keepLastSeen, createObservationReader, keepTidy].map((create) => create(context));
  return {
    handlers: [
      ...deviceHandlers(context.rpc),
      importHandler(context.rpc),
      ...revisionHandlers(context.db),
      ...addressBookHandlers(context.db),
      availabilityHandler(context),
      sightingHandler(context),
      stretchHandler(context),
      ...reportHandlers(context),
      ...mergeHandlers,
      ...endpointHandlers,
      macAddressHandler(context),
      ...watchlistHandlers,
    ],
    async start() {
      await Promise.all(parts.map((part) => part.start()));
    },
    async stop() {
      await Promise.all(parts.map((part) => part.stop()));
    },
  };
}
