import { expect, test } from "@jest/globals";
import { PluginEvents } from "./plugin-events.ts";

const EMPTY = { version: "1.0.0", labels: {}, scales: {}, widgets: [], conditions: [], logs: [], notes: [] };
const SLOT = Date.UTC(2026, 0);

function read(plugins: PluginEvents, ...runs: (object[] | "crashed")[]) {
  const block = plugins.begin();
  for (const run of runs) {
    const events = (run === "crashed" ? [] : run).map((each) => ({
      time: SLOT,
      severity: "High",
      message: "down",
      ...each,
    }));
    const result = {
      check_id: 1,
      check: "c",
      slot: SLOT,
      status: run === "crashed" ? "UNKNOWN" : "OK",
      report: JSON.stringify({ ...EMPTY, events }),
    };
    block.see({ tenant: "acme", partition: "default", receivedAt: SLOT }, result as any);
  }
  return block;
}

test.each<[string, (object[] | "crashed")[], number]>([
  ["an event that each run repeats", [[{}], [{}], [{}]], 1],
  ["a condition whose words change", [[{ condition: "a" }], [{ condition: "a", message: "still" }]], 1],
  ["a condition that gets worse", [[{ condition: "a" }], [{ condition: "a", severity: "Critical" }]], 2],
  ["an event on both sides of a crash", [[{}], "crashed", [{}]], 1],
  ["an event that comes back", [[{}], [], [{}]], 2],
])("%s is kept as often as it is news", (_, runs, count) => {
  expect(read(new PluginEvents(), ...runs).changes).toHaveLength(count);
});

test("a block that was not committed gives its events again", () => {
  const plugins = new PluginEvents();
  read(plugins, [{}]);
  const again = read(plugins, [{ time: 0 }]);
  expect(again.changes).toMatchObject([{ time: SLOT }]);
  again.commit();
  expect(read(plugins, [{}]).changes).toEqual([]);
});
