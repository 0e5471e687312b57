import { expect, test } from "@jest/globals";
import { ruleSpec } from "../../../shared/contracts/alert-rules.ts";
import { ruleProblems } from "./rule-review.ts";

const metric = { type: "metric", metric: "latency_ms" };
const query = { type: "query", query: "in:checks" };

test.each<[object, string]>([
  [{ ...metric, above: 0 }, ""],
  [{ ...metric, below: 5, clear: 5 }, ""],
  [metric, "above: is required"],
  [{ ...metric, above: 5, below: 1 }, "below: cannot be set together"],
  [{ ...metric, above: 5, clear: 6 }, "clear: must be at most the threshold (5)"],
  [{ ...metric, below: 5, clear: 4 }, "clear: must be at least the threshold (5)"],
  [{ ...query, above: 0 }, "value: is required"],
  [{ ...query, value: "n" }, "above: is required"],
  [{ type: "check_status", match: "tags.role:core name:db-%" }, ""],
  [
    { type: "check_status", match: "nmae:db" },
    "match: `nmae` at column 1: no such field; did you mean name?",
  ],
  [{ type: "no_data", match: "type:tpc" }, 'match: `type:tpc` at column 1: type is never "tpc"'],
  [{ type: "agent_status", match: "target:x" }, "match: `target` at column 1: no such field"],
  [{ type: "event", match: "state:down in:audit" }, "match: `in:audit` at column 12: only filters"],
  [{ type: "event", match: 'message:"open' }, 'match: `message:"open` at column 1: a quote'],
  [{ type: "event", match: "log_name:alert" }, "match: `log_name:alert` at column 1: rules never see"],
  [{ type: "check_status", labels: { check: "other" } }, "labels.check: is set by Rookery"],
])("the rule %j gives %j", (fields, want) => {
  const problems = ruleProblems(ruleSpec.parse({ name: "r", ...fields }));
  const shown = problems.map(({ field, message }) => `${field}: ${message}`.slice(0, want.length));
  expect(shown).toEqual(want ? [want] : []);
});
