import { expect, test } from "@jest/globals";
import { troublesOf } from "./cluster-troubles.ts";

const well = {
  services: [{ name: "recorder", status: "up" }],
  engines: [],
  streams: [{ name: "RESULTS", lag: 1000 }],
  lost_nodes: [],
};

test.each([
  { change: {}, want: [] },
  {
    change: { services: [{ name: "recorder", status: "down" }] },
    want: ["recorder is down. Statuses may be out of date."],
  },
  {
    change: { streams: [{ name: "RESULTS", lag: 1001 }] },
    want: ["1001 messages of results are waiting. Statuses may be out of date."],
  },
  { change: { lost_nodes: [{ id: "w1" }] }, want: ["Stopped answering in the last ten minutes: node w1."] },
])("the troubles of a cluster with $change", ({ change, want }) => {
  expect(troublesOf({ ...well, ...change } as any).map(({ text }) => text)).toEqual(want);
});
