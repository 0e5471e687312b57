import { expect, test } from "@jest/globals";
import { ruleSpec } from "../../../shared/contracts/alert-rules.ts";
import { Memory } from "../memory.ts";
import { Rulebook } from "../rulebook.ts";
import { MetricWatch } from "./metric-watch.ts";

const CHECK: any = {
  id: 1,
  rev: 1,
  name: "db",
  type: "tcp",
  partition: "default",
  tags: {},
  device_uid: null,
};

function watching(rule: object) {
  const zones: string[] = [];
  const watch = new MetricWatch(new Memory(), (signal: any) => zones.push(signal.zone));
  let slot = 0;
  const use = (fields: object) => {
    const rules = [ruleSpec.parse({ name: "slow", type: "metric", metric: "latency_ms", ...fields })];
    watch.use(new Rulebook({ rules, windows: [], silences: [], defaultChannels: [] }), slot);
    return zones.splice(0).join();
  };
  use(rule);
  const see = (latency_ms: number | undefined) => {
    const result: any = {
      check_id: 1,
      slot: ++slot,
      metrics: latency_ms === undefined ? {} : { latency_ms },
    };
    watch.see(result, watch.needsFacts(result) ? CHECK : undefined);
    return zones.splice(0).join();
  };
  return { use, see };
}

test.each([
  {
    name: "the threshold itself is no breach",
    rule: { above: 100 },
    values: [100, 101, 150, 100],
    want: ["", "breach", "", "clear"],
  },
  {
    name: "it holds down to the clear level",
    rule: { above: 100, clear: 80 },
    values: [90, 101, 90, 81, 80],
    want: ["", "breach", "holding", "", "clear"],
  },
  {
    name: "and up to it",
    rule: { below: 10, clear: 20 },
    values: [9, 19, 9, 20],
    want: ["breach", "holding", "breach", "clear"],
  },
  {
    name: "a result without the metric changes nothing",
    rule: { above: 100 },
    values: [101, undefined, 1],
    want: ["breach", "", "clear"],
  },
  {
    name: "a check that the rule does not cover is left alone",
    rule: { above: 100, match: "name:web%" },
    values: [101],
    want: [""],
  },
])("$name", ({ rule, values, want }) => {
  expect(values.map(watching(rule).see)).toEqual(want);
});

test.each([{ above: 200 }, { above: 100, match: "type:http" }, { above: 100, metric: "dns_ms" }])(
  "an edit to %j clears without waiting for a result",
  (edited) => {
    const { see, use } = watching({ above: 100 });
    see(150);
    expect(use(edited)).toBe("clear");
  },
);
