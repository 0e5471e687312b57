import sql from "sql-template-tag";
import { z } from "zod";
import { permission } from "../../../shared/contracts/access.ts";
import {
  SECTION_TITLES,
  permissionsFor,
  reportContent,
  reportRun,
  type ReportContent,
} from "../../../shared/contracts/reports.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";
import type { Period } from "../period.ts";

export const SHOWN = sql`*, period_from AS "from", period_to AS "to", content ->> 'timezone' AS timezone`;

export const runRow = reportRun.extend({
  tenant: z.string(),
  content: reportContent,
  permissions: z.array(permission),
  attempts: z.number(),
});
export type RunRow = z.output<typeof runRow>;

export type Order = Readonly<{
  tenant: string;
  report: string | null;
  trigger: RunRow["trigger"];
  /** It may be a whole saved report. */
  content: ReportContent;
  period: Period;
  channels: readonly string[];
  createdBy: string | null;
  dueAt: number;
}>;

/** Of a saved report, only what it shows. */
const contentAlone = z.object(reportContent.shape);

function titleOf({ content: { title, sections }, report }: Order): string {
  const [only] = sections;
  return title ?? report ?? (only && sections.length === 1 ? SECTION_TITLES[only] : "Network report");
}

export function queueRun(tx: Transaction, order: Order): Promise<RunRow> {
  const { tenant, report, trigger, content, period, channels, createdBy, dueAt } = order;
  return tx.one(
    runRow,
    sql`
      INSERT INTO report_runs (
        tenant, report, title, trigger, content, permissions, period_from, period_to, channels, created_by, due_at
      ) VALUES (
        ${tenant}, ${report}, ${titleOf(order)}, ${trigger}, ${JSON.stringify(contentAlone.parse(content))},
        ${permissionsFor(content)}, ${new Date(period.from)}, ${new Date(period.to)}, ${[...new Set(channels)]},
        ${createdBy}, ${new Date(dueAt)}
      ) RETURNING ${SHOWN}`,
  );
}

const KEPT = {
  schedule: { days: 400, newest: 400 },
  manual: { days: 30, newest: 100 },
} as const;

/** Scheduled runs count for each report, and the others for the whole tenant. */
export async function expireRuns(tx: Transaction): Promise<void> {
  for (const [trigger, { days, newest }] of Object.entries(KEPT)) {
    await tx.run(sql`
      DELETE FROM report_runs WHERE id IN (
        SELECT id FROM (
          SELECT id, finished_at, row_number() OVER (
            PARTITION BY tenant, CASE WHEN trigger = 'schedule' THEN report END ORDER BY serial DESC
          ) AS place
          FROM report_runs WHERE trigger = ${trigger} AND finished_at IS NOT NULL
        ) AS ended WHERE place > ${newest} OR finished_at < now() - make_interval(days => ${days})
      )`);
  }
}
