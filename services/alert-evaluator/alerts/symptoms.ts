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
  const isKnownDown =
    failure.status === "CRITICAL" && book.rulesForFailure(failure.check, failure.status).length > 0;
  return blame.kind === "own" && rule.type === "no_data" && isKnownDown
    ? { kind: "caused", cause: failure.check.name }
    : blame;
}
