import sql from "sql-template-tag";
import { z } from "zod";
import type { Call } from "../../shared/cluster/call.ts";
import type { Rpc } from "../../shared/cluster/rpc.ts";
import type { Handler } from "../../shared/cluster/service.ts";
import { systemPrincipal } from "../../shared/contracts/access.ts";
import { channels } from "../../shared/contracts/channels.ts";
import { reportReadFields, reports, type ReportSpec } from "../../shared/contracts/reports.ts";
import { implementKind } from "../../shared/kinds/implement.ts";
import { specTable } from "../../shared/kinds/spec-table.ts";
import type { ItemProblem } from "../../shared/kinds/store.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import { contains, queryPage } from "../../shared/postgres/paging.ts";
import { requireContent, selectionProblems, specProblems } from "./review.ts";
import { nextRunOf } from "./schedule.ts";

const SHOWN = sql`*, (
  SELECT jsonb_build_object('id', id, 'status', status, 'reason', reason, 'created_at',
    to_char(report_runs.created_at AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"'))
  FROM report_runs WHERE (report_runs.tenant, report) = (reports.tenant, reports.name) ORDER BY serial DESC LIMIT 1
) AS last_run`;

const view = z
  .object({ spec: reports.spec, ...reportReadFields })
  .transform(({ spec, ...read }) => ({ ...spec, ...read }));

async function save(tx: Transaction, tenant: string, specs: readonly ReportSpec[]): Promise<void> {
  const rows = specs.map((spec) => ({ spec, next_run_at: nextRunOf(spec, Date.now()) }));
  // An edit that leaves the schedule alone must not cost a run that is due.
  await tx.run(sql`
    INSERT INTO reports (tenant, name, spec, next_run_at)
    SELECT ${tenant}, spec ->> 'name', spec, next_run_at
    FROM jsonb_to_recordset(${JSON.stringify(rows)}) AS given (spec jsonb, next_run_at timestamptz)
    ON CONFLICT (tenant, name) DO UPDATE SET spec = excluded.spec, updated_at = now(), next_run_at = CASE
      WHEN (reports.spec -> 'cron', reports.spec -> 'timezone') = (excluded.spec -> 'cron', excluded.spec -> 'timezone')
      THEN reports.next_run_at ELSE excluded.next_run_at END`);
  const names = specs.map(({ name }) => name);
  await tx.run(sql`DELETE FROM report_channels WHERE report = ANY(${names})`);
  await tx.run(sql`
    INSERT INTO report_channels (tenant, report, channel)
    SELECT DISTINCT tenant, name, jsonb_array_elements_text(spec -> 'channels') FROM reports WHERE name = ANY(${names})`);
}

async function problemsAmong(rpc: Rpc, saved: readonly ReportSpec[], call: Call): Promise<ItemProblem[]> {
  for (const spec of saved) requireContent(call.principal, spec);
  const origin = { principal: systemPrincipal(call.tenant) };
  const known = saved.some((spec) => spec.channels.length > 0)
    ? await rpc(channels.document.export, {}, { origin })
    : [];
  const problems: ItemProblem[] = [];
  for (const spec of saved) {
    const unfit = spec.channels.flatMap((channel, index) =>
      known.some(({ name, type }) => name === channel && type !== "smtp")
        ? { field: `channels[${index}]`, message: `"${channel}" is not of type smtp, which a report needs` }
        : [],
    );
    for (const problem of [...(await selectionProblems(rpc, spec)), ...unfit])
      problems.push({ ...problem, name: spec.name });
  }
  return problems;
}

export function reportHandlers(rpc: Rpc): Handler[] {
  return implementKind(
    reports,
    {
      topic: "reports",
      readFields: Object.keys(reportReadFields),
      load: specTable<ReportSpec>("reports").load,
      save,
      review: (spec) => ({ spec, problems: [...specProblems(spec)] }),
      crossCheck: (_, { saved }, call) => problemsAmong(rpc, saved, call),
      list: (tx, input) =>
        queryPage(tx, input, {
          row: view,
          select: SHOWN,
          from: sql`reports`,
          where: [contains(["name"], input.search)],
          order: [["name", "text"]],
        }),
      get: (tx, name) => tx.first(view, sql`SELECT ${SHOWN} FROM reports WHERE name = ${name}`),
    },
    rpc,
  );
}
