import sql, { type Sql } from "sql-template-tag";
import { toRookeryError } from "../../../shared/cluster/actions.ts";
import type { Lease } from "../../../shared/cluster/leases.ts";
import type { ServiceContext } from "../../../shared/cluster/service.ts";
import { recordEvents } from "../../../shared/events/outbox.ts";
import { enqueueNotifications, type ReportMail } from "../../../shared/notifications.ts";
import { withoutSecrets } from "../../../shared/settings.ts";
import { unlessAborted } from "../../../shared/unless-aborted.ts";
import { outcomeOf } from "../findings.ts";
import { csvOf } from "../render/csv.ts";
import { failureMail, reportMail } from "../render/mail.ts";
import { pageOf } from "../render/page.ts";
import { pack, storeFiles, type Packed } from "./files.ts";
import { gather } from "./gather.ts";
import { SHOWN, runRow, type RunRow } from "./rows.ts";

/** The waits between them are 2 s and then four times as long each, so a schedule rides out three quarters of an hour. */
const MAX_ATTEMPTS = { schedule: 7, manual: 3 };
const FIRST_WAIT_MS = 2000;

type Ending = Readonly<{
  status: "completed" | "failed";
  reason: string | null;
  /** Further columns to set. */
  found?: Sql;
  files: readonly Packed[];
  mail: ReportMail | undefined;
}>;

function linkTo({ settings: { publicUrl } }: ServiceContext, { id }: RunRow): string | undefined {
  return publicUrl && `${withoutSecrets(publicUrl).replace(/\/+$/, "")}/reports/runs/${id}`;
}

async function make(context: ServiceContext, run: RunRow, signal: AbortSignal): Promise<Ending> {
  const findings = await gather(context.rpc, run, signal);
  const texts = new Map<Packed["key"], string>([["html", pageOf(findings, "page")]]);
  for (const table of findings.sections.flatMap(({ tables }) => tables))
    texts.set(table.name, await csvOf(table));
  return {
    status: "completed",
    reason: null,
    found: sql`sections = ${JSON.stringify(findings.sections.map(outcomeOf))},
      summary = ${findings.summary?.text ?? null}, summary_error = ${findings.summaryError ?? null}`,
    files: await Promise.all([...texts].map(([key, text]) => pack(key, text))),
    mail: run.channels.length > 0 ? await reportMail(findings, texts, linkTo(context, run)) : undefined,
  };
}

function failure(context: ServiceContext, run: RunRow, reason: string): Ending {
  return { status: "failed", reason, files: [], mail: failureMail(run, reason, linkTo(context, run)) };
}

/** The run's end, its files, its mails and its event commit together, and only under the lease. */
async function finish({ notify }: ServiceContext, lease: Lease, run: RunRow, ending: Ending): Promise<void> {
  const { id, tenant, report, title, channels } = run;
  const { status, reason, found = sql`sections = DEFAULT`, files, mail } = ending;
  await lease.db.inTenant(tenant, async (tx) => {
    const ended = await tx.run(sql`
      UPDATE report_runs SET status = ${status}, reason = ${reason}, finished_at = now(), ${found}
      WHERE id = ${id} AND finished_at IS NULL`);
    if (ended === 0) return;
    await storeFiles(tx, tenant, id, files);
    if (run.trigger === "schedule") {
      await recordEvents(tx, [
        {
          tenant,
          subject: "report",
          name: report ?? title,
          state: status,
          severity: status === "failed" ? "Medium" : "Informational",
          message: `The report ${report ?? title} has ${status}${reason === null ? "" : `: ${reason}`}`,
          details: { run: id },
        },
      ]);
    }
    if (!mail) return;
    const message = { reason: "report" as const, group_key: id, group_labels: {}, alerts: [], report: mail };
    // One at a time, as each holds the attachments.
    for (const channel of channels) await enqueueNotifications(tx, tenant, [{ channel, message }]);
  });
  notify(tenant, channels.length > 0 ? ["reports", "notifications"] : ["reports"]);
}

/** Makes a run, fails it, or puts it off. It rejects only if that cannot be recorded. */
export async function attemptRun(
  context: ServiceContext,
  lease: Lease,
  tenant: string,
  id: string,
): Promise<void> {
  const { db, signal } = lease;
  // Counted first, so that a report which ends its node is not tried for ever.
  const run = await db.inTenant(tenant, (tx) =>
    tx.first(
      runRow,
      sql`
        UPDATE report_runs SET status = 'running', attempts = attempts + 1
        WHERE id = ${id} AND finished_at IS NULL AND due_at <= ${new Date()} RETURNING ${SHOWN}`,
    ),
  );
  if (!run) return;
  context.notify(tenant, ["reports"]);
  const attemptsLeft = MAX_ATTEMPTS[run.trigger] - run.attempts;
  if (attemptsLeft < 0)
    return finish(context, lease, run, failure(context, run, `it was broken off ${run.attempts - 1} times`));

  let ending: Ending;
  try {
    ending = await unlessAborted(signal, () => make(context, run, signal));
  } catch (error) {
    if (signal.aborted) return;
    const { code, message } = toRookeryError(error, context.log);
    if (attemptsLeft > 0 && (code === "unavailable" || code === "rate_limited")) {
      const dueAt = new Date(Date.now() + FIRST_WAIT_MS * 4 ** (run.attempts - 1));
      await db.inTenant(tenant, (tx) =>
        tx.run(
          sql`UPDATE report_runs SET status = 'queued', reason = ${message}, due_at = ${dueAt} WHERE id = ${id}`,
        ),
      );
      context.notify(tenant, ["reports"]);
      return;
    }
    ending = failure(context, run, message);
  }
  await finish(context, lease, run, ending);
}
