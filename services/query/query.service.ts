import { handle, type Service, type ServiceContext } from "../../shared/cluster/service.ts";
import { systemPrincipal } from "../../shared/contracts/access.ts";
import {
  completeQuery,
  exportQuery,
  getCatalogue,
  runQuery,
  runQueryFor,
} from "../../shared/contracts/query.ts";
import { ENTITIES } from "./catalogue/catalogue.ts";
import { complete } from "./completion.ts";
import { Engines } from "./engines.ts";
import { exportCsv } from "./export.ts";
import { knownNamesHandler } from "./known-names.ts";
import { logTailHandler } from "./log-tail.ts";
import { prometheusHandlers } from "./prometheus.ts";
import { quotaListHandler } from "./quotas.ts";
import { reportFactHandlers } from "./reports/handlers.ts";
import { run } from "./run.ts";
import { savedQueryHandlers } from "./saved-queries.ts";
import { storedValues } from "./stored-values.ts";
import { offeredPrefixHandler } from "./offered-prefixes.ts";
import { topologyHandlers } from "./topology.ts";
import { flowMetricHandlers } from "./flow-metrics/handlers.ts";

export function createQuery(context: ServiceContext): Service {
  const engines = new Engines(context);

  return {
    handlers: [
      handle(runQuery, (input, { principal }) => run(engines, { ...input, principal, lane: "people" })),
      handle(runQueryFor, ({ tenant, at, ...input }) =>
        run(engines, {
          ...input,
          principal: systemPrincipal(tenant),
          lane: "system",
          now: at === undefined ? undefined : Date.parse(at),
        }),
      ),
      handle(exportQuery, ({ query }, { principal }) => exportCsv(engines, principal, query)),
      handle(completeQuery, (input, { principal }) =>
        complete(input, principal, storedValues(engines, principal)),
      ),
      handle(getCatalogue, (_, { principal }) => ({
        entities: ENTITIES.filter(({ permission }) => principal.permissions.includes(permission)).map(
          ({ name, aliases = [], about, examples, fields }) => ({
            name,
            aliases: [...aliases],
            about,
            examples: [...examples],
            fields: Object.entries(fields).map(([key, field]) => ({
              name: key,
              aliases: [...(field.aliases ?? [])],
              type: field.type,
              about: field.about,
              ...(field.values && { values: [...field.values] }),
              ...(field.sql === null && { always_null: true as const }),
            })),
          }),
        ),
      })),
      quotaListHandler,
      logTailHandler(context, engines),
      ...topologyHandlers,
      offeredPrefixHandler,
      ...reportFactHandlers(engines, context.settings),
      knownNamesHandler(context),
      ...prometheusHandlers(engines),
      ...flowMetricHandlers(context, engines),
      ...savedQueryHandlers(context.rpc),
    ],
  };
}
