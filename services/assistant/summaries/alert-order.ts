import { SEVERITIES } from "../../../shared/contracts/alert-rules.ts";
import type { Alert } from "../../../shared/contracts/alerts.ts";

/** An alert that has had no turn by then gets a summary only if someone asks. */
const FRESH_MS = 15 * 60_000;

/** The gravest first, and of those the earliest, which in a storm is the likeliest cause of the rest. */
export function inOrderOfNeed<A extends Pick<Alert, "severity" | "fired_at" | "triggered_at">>(
  alerts: readonly A[],
  nowMs: number,
): A[] {
  return alerts
    .filter(({ fired_at }) => fired_at !== null && Date.parse(fired_at) > nowMs - FRESH_MS)
    .sort(
      (a, b) =>
        SEVERITIES.indexOf(b.severity) - SEVERITIES.indexOf(a.severity) ||
        Date.parse(a.triggered_at) - Date.parse(b.triggered_at),
    );
}
