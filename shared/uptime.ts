import type { SlotCounts } from "./contracts/results.ts";

export function uptimePercent({
  ok,
  warning,
  critical,
}: Pick<SlotCounts, "ok" | "warning" | "critical">): number | null {
  const judged = ok + warning + critical;
  return judged === 0 ? null : (100 * (ok + warning)) / judged;
}
