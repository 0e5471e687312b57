import type { RuleSpec } from "../../../shared/contracts/alert-rules.ts";
import type { Rulebook } from "../rulebook.ts";
import type { Blame, Failures } from "./failures.ts";

/** A check that cannot be reached also loses packets and gives no latency. These are symptoms of its failure. */
export function blameOfSymptom(
  failures: Pick<Failures, "named" | "blame">,
  book: Rulebook,
  rule: RuleSpec,
  check: string | undefined,
  now: number,
): Blame | undefined {
  const failure = check === undefined ? undefined : failures.named(check);
  if (!failure || (rule.type !== "metric" && rule.type !== "no_data")) return undefined;
  const blame = failures.blame(failure, now);
  if (blame.kind !== "own" || rule.type !== "no_data" || failure.status !== "CRITICAL") return blame;

  // That a check which is down gives no data is news only to those who are not told that it is down.
  const rules = book.rulesForFailure(failure.check, failure.status);
  const told = new Set(rules.flatMap((each) => book.channelsOf(each)));
  const isKnown = rules.length > 0 && book.channelsOf(rule).every((channel) => told.has(channel));
  return isKnown ? { kind: "caused", cause: failure.check.name } : blame;
}
