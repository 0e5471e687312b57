import { expect, test } from "@jest/globals";
import { flowMetrics } from "../../../shared/contracts/flow-metrics.ts";
import { NO_COUNTERS, advance, type Amounts } from "./counters.ts";

const spec = flowMetrics.spec.parse({ name: "apps", labels: ["app"], min_bps: 1000 });

test.each([
  { name: "tracks just the least rate", seconds: 10, bytes: 1250, untracked: 0 },
  { name: "leaves a byte less untracked", seconds: 10, bytes: 1249, untracked: 1249 },
  {
    name: "takes no trickle for fast because two scrapes were close",
    seconds: 0.01,
    bytes: 40,
    untracked: 40,
  },
])("advance $name", ({ seconds, bytes, untracked }) => {
  const all: Amounts = [bytes, 1, 1];
  const after = advance(NO_COUNTERS, { seconds, all, groups: [['app="ssh"', all]] }, spec, 0);
  expect(after.untracked[0]).toBe(untracked);
});
