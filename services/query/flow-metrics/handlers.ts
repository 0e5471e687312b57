import sql from "sql-template-tag";
import { z } from "zod";
import { handle, type Handler, type ServiceContext } from "../../../shared/cluster/service.ts";
import { notFound, type Problem } from "../../../shared/contracts/errors.ts";
import {
  flowMetrics,
  metricReadFields,
  scrapeFlows,
  type FlowMetricSpec,
} from "../../../shared/contracts/flow-metrics.ts";
import { implementKind } from "../../../shared/kinds/implement.ts";
import { specTable } from "../../../shared/kinds/spec-table.ts";
import { contains, oneOf, allOf, queryPage } from "../../../shared/postgres/paging.ts";
import { parseQuery } from "../../../shared/srql/parser.ts";
import { flows } from "../catalogue/flows.ts";
import { compile, problemWith } from "../compiler/compile.ts";
import type { Engines } from "../engines.ts";
import { freshState, labelNameOf, queryOf, scrape } from "./scrape.ts";

const SHOWN = sql`
  spec, scraped_at, created_at, updated_at, (SELECT count(*) FROM jsonb_object_keys(state #> '{counters,series}')) AS series`;

const view = z
  .object({
    spec: flowMetrics.spec,
    series: z.number(),
    scraped_at: z.string().nullable(),
    created_at: z.string(),
    updated_at: z.string(),
  })
  .transform(({ spec, ...read }) => ({ ...spec, ...read }));

function matchProblem(match: string): string | undefined {
  const problem = problemWith(match, "flows");
  if (problem) return problem.message;
  const [warning] = compile(match, { tenant: "", now: Date.now(), entity: "flows" }).warnings;
  if (warning !== undefined) return warning;
  const [clause] = parseQuery(match, () => undefined).clauses;
  return clause && `takes only filters, and ${clause.text} is none`;
}

function problemsOf({ name, match, labels }: FlowMetricSpec): Problem[] {
  // A flow with several values of a label would count in several series.
  const several = labels.find((each) =>
    ["list", "object"].includes(flows.index.find(labelNameOf(each))?.field.type ?? ""),
  );
  const found = {
    name: /(^|_)(untracked|expired|all)$/.test(name)
      ? "must not end in untracked, expired or all, as the other counters' names do"
      : undefined,
    match: match === undefined ? undefined : matchProblem(match),
    labels:
      several === undefined
        ? problemWith(queryOf({ labels }))?.message.replace(/ at column \d+/, "")
        : `${several} has several values for one flow`,
  };
  return Object.entries(found).flatMap(([field, message]) =>
    message === undefined ? [] : { field, message },
  );
}

export function flowMetricHandlers({ rpc, db }: ServiceContext, engines: Engines): Handler[] {
  const table = specTable<FlowMetricSpec>("flow_metrics");
  return [
    ...implementKind(
      flowMetrics,
      {
        topic: "flow_metrics",
        readFields: Object.keys(metricReadFields),
        load: table.load,
        async save(tx, tenant, specs) {
          await table.save(tx, tenant, specs);
          const state = JSON.stringify(await freshState(tx));
          await tx.run(
            sql`UPDATE flow_metrics SET state = ${state} WHERE name = ANY(${specs.map(({ name }) => name)})`,
          );
        },
        review: (spec) => ({ spec, problems: problemsOf(spec) }),
        list: (tx, input) =>
          queryPage(tx, input, {
            row: view,
            select: SHOWN,
            from: sql`flow_metrics`,
            where: [contains(["name"], input.search)],
            order: [["name", "text"]],
          }),
        get: (tx, name) => tx.first(view, sql`SELECT ${SHOWN} FROM flow_metrics WHERE name = ${name}`),
      },
      rpc,
    ),
    handle(scrapeFlows, async ({ name }, call) => {
      const where = allOf([oneOf("name", name === undefined ? undefined : [name])]);
      const names = await call.read((tx) =>
        tx.column(z.string(), sql`SELECT name FROM flow_metrics ${where} ORDER BY 1`),
      );
      if (name !== undefined && names.length === 0) throw notFound("flow metric", name);
      let text = "";
      for (const each of names) text += await scrape({ db, engines, principal: call.principal }, each);
      return text;
    }),
  ];
}
