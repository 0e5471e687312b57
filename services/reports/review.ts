import { requirePermission } from "../../shared/cluster/call.ts";
import type { Principal } from "../../shared/contracts/access.ts";
import { RookeryError, type Problem } from "../../shared/contracts/errors.ts";
import { reviewReportScope } from "../../shared/contracts/report-facts.ts";
import { permissionsFor, type ReportContent, type ReportSpec } from "../../shared/contracts/reports.ts";
import type { Rpc } from "../../shared/cluster/rpc.ts";
import { cronProblem } from "../../shared/cron.ts";
import { periodOf } from "./period.ts";

/** Runs are made by the system, so this is where the caller's permissions hold. */
export function requireContent(principal: Principal, content: ReportContent): void {
  for (const needed of permissionsFor(content)) requirePermission(principal, needed);
}

export async function selectionProblems(rpc: Rpc, { devices, checks }: ReportContent): Promise<Problem[]> {
  return devices === undefined && checks === undefined ? [] : rpc(reviewReportScope, { devices, checks });
}

export function* specProblems(spec: ReportSpec): Generator<Problem> {
  try {
    periodOf(spec, Date.now());
  } catch (error) {
    if (!(error instanceof RookeryError)) throw error;
    yield* error.details.problems ?? [];
  }
  if (spec.cron === undefined) return;
  const message =
    spec.from === undefined
      ? cronProblem(spec.cron, spec.timezone)
      : "needs a period that moves on, such as last_week, in place of from and to";
  if (message !== undefined) yield { field: "cron", message };
}
