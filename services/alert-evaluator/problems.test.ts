import { describe, expect, test } from "@jest/globals";
import { Simulation } from "../../test/support/alert-simulation.ts";
import { Memory } from "./memory.ts";
import { StatusWatch } from "./results/status-watch.ts";

const EMPTY = { version: "1.0.0", labels: {}, scales: {}, widgets: [], events: [], logs: [], notes: [] };
const STATUSES: Record<string, string> = { "-": "CRITICAL", "~": "WARNING", "+": "OK" };

/** A run is `AGENT RESULT…`, where a result is - (critical), ~ or + (OK), its condition_id, and ! for alert_hint. */
describe.each([false, true])("with restarts: %s", (restarts) => {
  function play(rule: object, runs: string[]): string[] {
    const simulation = new Simulation({ rules: [rule] }, restarts);
    const watch = new StatusWatch(new Memory(), (signal) =>
      simulation.hear(JSON.parse(JSON.stringify(signal))),
    );
    return runs.map((run) => {
      const [agent, ...results] = run.split(" ");
      const all = results.map((each) => ({
        id: each.replace(/\W/g, ""),
        status: STATUSES[each[0]!],
        summary: each,
        alert_hint: each.endsWith("!"),
      }));
      const status = Object.values(STATUSES).find((each) => all.some((one) => one.status === each));
      const conditions = all.some(({ id, alert_hint }) => id || alert_hint) ? all : [];
      const result = {
        check_id: 1,
        agent,
        status,
        summary: run,
        slot: ++simulation.now,
        trigger: "schedule",
      };
      watch.see(
        { ...result, report: JSON.stringify({ ...EMPTY, conditions }) } as any,
        simulation.check("c"),
        simulation.now,
      );
      const open = [...simulation.alerts.values()].filter((each) => each.status !== "resolved");
      return open
        .map((each) => `${each.labels.condition ?? "check"} ${each.status}`)
        .sort()
        .join();
    });
  }

  test.each<[string, object, [run: string, open: string][]]>([
    [
      "a hint needs no confirmation and no `for`",
      { for: "1h" },
      [
        ["a -!", "check firing"],
        ["a +", ""],
      ],
    ],
    [
      "without one, a condition waits for both",
      { for: "1h" },
      [
        ["a -disk", ""],
        ["b -disk", "disk pending"],
        ["b -disk!", "disk firing"],
      ],
    ],
    [
      "a hint never flaps",
      { flap_count: 2 },
      [
        ["a -!", "check firing"],
        ["a +", ""],
        ["a -!", "check firing"],
        ["a +", ""],
      ],
    ],
    [
      "each condition ends with its own recovery",
      {},
      [
        ["a -disk! -fan!", "disk firing,fan firing"],
        ["a +disk -fan", "fan firing"],
        ["a +fan", ""],
      ],
    ],
    [
      "a failure for another reason ends none, and a run that is OK ends all",
      {},
      [
        ["a -disk!", "disk firing"],
        ["a -link", "disk firing,link firing"],
        ["a -", "check firing,disk firing,link firing"],
        ["a +", ""],
      ],
    ],
    [
      "a condition that one agent sees does not flap with the turns",
      {},
      [
        ["a -disk! -fan", "disk firing,fan firing"],
        ["b +disk -fan", "disk firing,fan firing"],
        ["a +disk -fan", "fan firing"],
      ],
    ],
    [
      "a rule's statuses apply to each condition",
      { statuses: ["CRITICAL"] },
      [
        ["a -disk! ~fan", "disk firing"],
        ["a ~disk -fan", "fan firing"],
      ],
    ],
  ])("%s", (_, rule, steps) => {
    const runs = steps.map(([run]) => run);
    expect(play(rule, runs)).toEqual(steps.map(([, open]) => open));
  });
});
