import sql from "sql-template-tag";
import { z } from "zod";
import type { FencedDatabase } from "../../../shared/cluster/fence.ts";
import { ENDED_JOB_STATUSES } from "../../../shared/contracts/awx.ts";
import { recordEvents } from "../../../shared/events/outbox.ts";

type States = (jobs: number[]) => Promise<Readonly<{ status: string; job_explanation: string }>[]>;

/** However many people watch a job. */
const ASK_EVERY = "1 second";

const openJob = z.object({
  id: z.string(),
  job_id: z.number(),
  integration: z.string(),
  template: z.string(),
});

/** Asks AWX about an integration's jobs that have not ended, or about one. True if any has changed. */
export async function refreshJobs(
  db: FencedDatabase,
  tenant: string,
  integrationId: number,
  states: States,
  only: string | null = null,
): Promise<boolean> {
  const open = await db.inTenant(tenant, (tx) =>
    tx.rows(
      openJob,
      sql`
        UPDATE awx_jobs SET asked_at = now()
        WHERE integration_id = ${integrationId} AND finished_at IS NULL AND id = coalesce(${only}, id)
          AND asked_at < now() - ${ASK_EVERY}::interval RETURNING *`,
    ),
  );
  if (open.length === 0) return false;
  const answers = await states(open.map(({ job_id }) => job_id));

  return db.inTenant(tenant, async (tx) => {
    let hasChanged = false;
    for (const [index, { id, job_id, integration, template }] of open.entries()) {
      const { status = "unknown", job_explanation = "" } = answers[index] ?? {};
      const hasEnded = ENDED_JOB_STATUSES.includes(status);
      const changed = await tx.run(sql`
        UPDATE awx_jobs SET status = ${status}, explanation = nullif(${job_explanation}, ''),
          finished_at = CASE WHEN ${hasEnded} THEN now() END
        WHERE id = ${id} AND finished_at IS NULL AND status <> ${status}`);
      hasChanged ||= changed > 0;
      if (changed === 0 || !hasEnded) continue;
      await recordEvents(tx, [
        {
          tenant,
          subject: "integration",
          name: integration,
          state: `job_${status}`,
          severity: status === "successful" ? "Informational" : "Medium",
          message: `The job ${job_id} of AWX (${template}) has ended as ${status}`,
          details: { job: id, job_id },
        },
      ]);
    }
    return hasChanged;
  });
}
