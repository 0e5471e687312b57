import type { IntegrationRun } from "../../../shared/contracts/integrations.ts";
import { capitalised, formatCount, listed } from "../../kit/format.ts";

/** The counts that say what became of devices. All others say what was read. */
export const OUTCOME_LABELS: Readonly<Record<string, string>> = {
  created: "Created",
  updated: "Updated",
  unchanged: "Unchanged",
  gone: "Gone",
  deleted: "Deleted",
  no_address: "Without an address",
  excluded: "Deleted by a user",
  conflict: "With another's address",
  unreadable: "Unreadable",
  over_quota: "Over the quota",
};

export function countLabel(name: string): string {
  return OUTCOME_LABELS[name] ?? capitalised(name.replaceAll("_", " ")).replace(/^Ip /, "IP ");
}

/** Its cause, or else what it changed. */
export function outcomeOf({ reason, counts, status }: IntegrationRun): string {
  const changes = ["created", "updated", "gone"].map(
    (name) => counts[name] !== undefined && `${formatCount(counts[name])} ${name}`,
  );
  return reason ?? (listed(...changes) || (status === "completed" ? "No change" : ""));
}
