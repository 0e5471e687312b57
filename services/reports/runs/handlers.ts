import sql from "sql-template-tag";
import { z } from "zod";
import { requirePermission, type Call } from "../../../shared/cluster/call.ts";
import type { Rpc } from "../../../shared/cluster/rpc.ts";
import { handle, type Handler } from "../../../shared/cluster/service.ts";
import { RookeryError, invalid, notFound } from "../../../shared/contracts/errors.ts";
import {
  createReportRun,
  deleteReportRun,
  getReportCsv,
  getReportHtml,
  getReportRun,
  listReportRuns,
  reportRun,
  reports,
  runReport,
} from "../../../shared/contracts/reports.ts";
import { danglingReferences } from "../../../shared/kinds/references.ts";
import { takeTurn } from "../../../shared/kinds/store.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";
import { equals, queryPage } from "../../../shared/postgres/paging.ts";
import { periodOf } from "../period.ts";
import { requireContent, selectionProblems } from "../review.ts";
import { fileNameOf, readFile, type FileKey } from "./files.ts";
import { SHOWN, queueRun, runRow, type Order, type RunRow } from "./rows.ts";

/** Of a tenant's runs on demand. */
const MAX_WAITING = 10;

async function show(tx: Transaction, { principal }: Call, id: string): Promise<RunRow> {
  const run = await tx.first(runRow, sql`SELECT ${SHOWN} FROM report_runs WHERE id = ${id}`);
  if (!run) throw notFound("run of a report", id);
  for (const needed of run.permissions) requirePermission(principal, needed);
  return run;
}

function start(call: Call, asked: Pick<Order, "report" | "content" | "channels">): Promise<RunRow> {
  const { tenant, principal } = call;
  const now = Date.now();
  const period = periodOf(asked.content, now);
  return call.write({ topics: ["reports"] }, async (tx) => {
    await takeTurn(tx, tenant, "report_runs");
    const [waiting = 0] = await tx.column(
      z.number(),
      sql`SELECT count(*) FROM report_runs WHERE finished_at IS NULL AND trigger = 'manual'`,
    );
    if (waiting >= MAX_WAITING) {
      throw new RookeryError(
        "rate_limited",
        `${MAX_WAITING} reports are being made already; wait for one of them`,
        {
          retry_after_seconds: 5,
        },
      );
    }
    const run = await queueRun(tx, {
      ...asked,
      tenant,
      period,
      trigger: "manual",
      createdBy: principal.name,
      dueAt: now,
    });
    return { result: run, target: run.report ?? run.title, details: { run: run.id, channels: run.channels } };
  });
}

function download(
  call: Call,
  id: string,
  asked: FileKey | undefined,
): Promise<{ file_name: string; text: string }> {
  return call.read(async (tx) => {
    const run = await show(tx, call, id);
    if (run.status === "failed")
      throw new RookeryError("conflict", `the run has failed: ${run.reason ?? ""}`);
    if (run.status !== "completed")
      throw new RookeryError("conflict", `the run is ${run.status}; wait until it has completed`);
    const tables = run.sections.flatMap((section) => section.tables.map(({ name }) => name));
    const key = asked ?? tables[0];
    const text = key && (await readFile(tx, id, key));
    if (!key || text === undefined)
      throw new RookeryError("not_found", `the run has no table "${key ?? ""}"; it has ${tables.join(", ")}`);
    return { file_name: fileNameOf(run, key), text };
  });
}

export function runHandlers(rpc: Rpc): Handler[] {
  return [
    handle(runReport, async ({ name, send, period, from, to }, call) => {
      if (send) requirePermission(call.principal, "reports:write");
      const [spec] = await call.read((tx) =>
        tx.column(reports.spec, sql`SELECT spec FROM reports WHERE name = ${name}`),
      );
      if (!spec) throw notFound("report", name);
      requireContent(call.principal, spec);
      if (send && spec.channels.length === 0)
        throw invalid([{ field: "send", message: "needs a report that has channels" }]);
      const content = (period ?? from ?? to) === undefined ? spec : { ...spec, period, from, to };
      return start(call, { report: name, content, channels: send ? spec.channels : [] });
    }),

    handle(createReportRun, async (content, call) => {
      requireContent(call.principal, content);
      const references = reports.references?.({ ...content, name: "", channels: [] }) ?? [];
      const problems = [
        ...(await danglingReferences(references, {}, { rpc, origin: call.origin })),
        ...(await selectionProblems(rpc, content)),
      ];
      if (problems.length > 0) throw invalid(problems);
      return start(call, { report: null, content, channels: [] });
    }),

    handle(listReportRuns, (input, call) =>
      call.read((tx) =>
        queryPage(tx, input, {
          row: reportRun,
          select: SHOWN,
          from: sql`report_runs`,
          where: [
            sql`permissions <@ ${call.principal.permissions}`,
            equals("report", input.report),
            equals("status", input.status),
          ],
          order: [["serial", "bigint", "descending"]],
        }),
      ),
    ),
    handle(getReportRun, ({ id }, call) => call.read((tx) => show(tx, call, id))),
    handle(getReportHtml, ({ id }, call) => download(call, id, "html")),
    handle(getReportCsv, ({ id, table }, call) => download(call, id, table)),

    handle(deleteReportRun, ({ id }, call) =>
      call.write({ topics: ["reports"] }, async (tx) => {
        const { report, title } = await show(tx, call, id);
        await tx.run(sql`DELETE FROM report_runs WHERE id = ${id}`);
        return { result: {}, target: report ?? title, details: { run: id } };
      }),
    ),
  ];
}
