import sql, { type Sql } from "sql-template-tag";
import { z } from "zod";
import { durationMs } from "../../../shared/contracts/duration.ts";
import {
  integrationRun,
  integrations,
  type IntegrationRun,
  type IntegrationSpec,
} from "../../../shared/contracts/integrations.ts";
import { recordEvents } from "../../../shared/events/outbox.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";

/** Of each integration. */
export const KEPT_RUNS = 50;
const FIRST_RETRY_MS = 60_000;

export type Ending = Exclude<IntegrationRun["status"], "queued" | "running">;

const standing = z.object({
  id: z.number(),
  tenant: z.string(),
  spec: integrations.spec,
  failures: z.number(),
});
export type Standing = z.output<typeof standing>;

/** Whoever changes an integration's runs holds this lock. */
export function lockIntegration(tx: Transaction, which: Sql): Promise<Standing | undefined> {
  return tx.first(
    standing,
    sql`SELECT id, tenant, spec, failures FROM integrations WHERE ${which} FOR NO KEY UPDATE`,
  );
}

/** A failure is tried again sooner than the interval: after a minute, and twice as long each time. */
export function nextRunAt({ interval, paused }: IntegrationSpec, failures: number): Date | null {
  const retryMs = failures === 0 ? Infinity : FIRST_RETRY_MS * 2 ** (failures - 1);
  return paused ? null : new Date(Date.now() + Math.min(durationMs(interval), retryMs));
}

/** The run that waits afterwards, which may be an earlier one. One that has begun may have read past a change. */
export async function queueRun(
  tx: Transaction,
  id: number,
  trigger: IntegrationRun["trigger"],
): Promise<IntegrationRun> {
  const waiting = await tx.first(
    integrationRun,
    sql`SELECT * FROM integration_runs WHERE integration_id = ${id} AND status = 'queued'`,
  );
  await tx.run(sql`UPDATE integrations SET next_run_at = NULL WHERE id = ${id}`);
  if (waiting) return waiting;
  await tx.run(sql`
    DELETE FROM integration_runs WHERE finished_at IS NOT NULL AND id IN (
      SELECT id FROM integration_runs WHERE integration_id = ${id} ORDER BY serial DESC OFFSET ${KEPT_RUNS - 1}
    )`);
  return tx.one(
    integrationRun,
    sql`
      INSERT INTO integration_runs (tenant, integration_id, integration, type, partition, trigger)
      SELECT tenant, id, name, type, partition, ${trigger} FROM integrations WHERE id = ${id} RETURNING *`,
  );
}

/** Sets when it runs next, unless a run is under way, whose end will. */
export async function schedule(tx: Transaction, id: number, at: Date | null): Promise<void> {
  await tx.run(sql`
    UPDATE integrations SET next_run_at = ${at} WHERE id = ${id}
      AND NOT EXISTS (SELECT FROM integration_runs WHERE integration_id = ${id} AND finished_at IS NULL)`);
}

function changesOf({ counts }: IntegrationRun): string[] {
  return ["created", "updated", "gone"].flatMap((name) => (counts[name] ? `${counts[name]} ${name}` : []));
}

/** One that runs every minute would otherwise bury the other events. */
async function isNews(tx: Transaction, integrationId: number, run: IntegrationRun): Promise<boolean> {
  if (run.trigger === "manual" || run.status === "failed" || changesOf(run).length > 0) return true;
  const [before] = await tx.column(
    z.string(),
    sql`
      SELECT status FROM integration_runs WHERE integration_id = ${integrationId} AND id <> ${run.id}
        AND finished_at IS NOT NULL ORDER BY serial DESC LIMIT 1`,
  );
  return before !== run.status;
}

function outcomeOf(run: IntegrationRun): string {
  const [{ status, reason }, changes] = [run, changesOf(run)];
  if (status === "completed")
    return `completed${changes.length > 0 ? `; devices: ${changes.join(", ")}` : ""}`;
  const verb =
    status === "partial" ? "could not read everything" : status === "failed" ? "failed" : "was cancelled";
  return `${verb}: ${reason ?? ""}`;
}

const SEVERITIES = {
  completed: "Informational",
  cancelled: "Informational",
  partial: "Low",
  failed: "Medium",
} as const;

/** Undefined if it had ended already. The integration must be locked. */
export async function endRun(
  tx: Transaction,
  { id, tenant, spec, failures: before }: Standing,
  which: Sql,
  status: Ending,
  reason: string | null,
): Promise<IntegrationRun | undefined> {
  const run = await tx.first(
    integrationRun,
    sql`
      UPDATE integration_runs SET status = ${status}, reason = ${reason}, finished_at = clock_timestamp()
      WHERE integration_id = ${id} AND ${which} AND finished_at IS NULL RETURNING *`,
  );
  if (!run) return undefined;
  const failures = { failed: before + 1, cancelled: before, partial: 0, completed: 0 }[status];
  await tx.run(sql`
    UPDATE integrations SET failures = ${failures},
      last_success_at = CASE WHEN ${status === "completed"} THEN now() ELSE last_success_at END
    WHERE id = ${id}`);
  await schedule(tx, id, nextRunAt(spec, failures));
  if (!(await isNews(tx, id, run))) return run;
  await recordEvents(tx, [
    {
      tenant,
      subject: "integration",
      name: run.integration,
      partition: run.partition,
      state: status,
      severity: SEVERITIES[status],
      message: `The run of the integration ${run.integration} ${outcomeOf(run)}`,
      details: { run: run.id, type: run.type, ...run.counts },
    },
  ]);
  return run;
}
