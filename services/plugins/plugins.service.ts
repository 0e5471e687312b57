import type { Service, ServiceContext } from "../../shared/cluster/service.ts";
import { Bundles } from "./bundles.ts";
import { decisionHandlers } from "./decisions.ts";
import { distributionHandlers } from "./distribution.ts";
import { resealSigningKeys } from "./keys.ts";
import { readHandlers } from "./reads.ts";
import { stagingHandlers } from "./staging.ts";

/** Plugins, from a bundle to a signed release. It runs none of their code. */
export function createPlugins(context: ServiceContext): Service {
  const { db, keyring, settings } = context;
  const bundles = new Bundles(settings.egressAllow);

  return {
    handlers: [
      ...stagingHandlers(bundles),
      ...decisionHandlers(keyring),
      ...readHandlers(context),
      ...distributionHandlers(context, bundles),
    ],
    prepare: () => db.asSystem((tx) => resealSigningKeys(tx, keyring)),
    stop: () => Promise.try(() => bundles.close()),
  };
}
