import { expect, test } from "@jest/globals";
import { probe, type ProbeOf } from "../../shared/contracts/probes.ts";
import { LOOPBACKS, probing, V4 } from "../../test/support/targets/probing.ts";
import { judgeEchoes } from "./icmp.ts";

const { run, probes } = probing();
const lost = undefined;

function judged(sent: (number | undefined)[], fields = {}) {
  return judgeEchoes(probe.parse({ type: "icmp", host: V4, ...fields }) as ProbeOf<"icmp">, "gw", sent);
}

test("the metrics are those of the replies that came", () => {
  expect(judged([10, lost, 30, 20])).toEqual({
    status: "WARNING",
    summary: "gw answered 3 of 4 pings (25% loss), average 20 ms; loss reached the warning level of 1%",
    metrics: { latency_ms: 20, latency_min_ms: 10, latency_max_ms: 30, jitter_ms: 15, loss_percent: 25 },
  });
});

test.each([
  ["no loss", [1], {}, "OK"],
  ["tolerated loss", [1, 1, lost], { warning: { loss_percent: 50 } }, "OK"],
  ["critical loss", [1, lost], { critical: { loss_percent: 50 } }, "CRITICAL"],
  ["total loss, whatever the levels", [lost, lost], { warning: { loss_percent: 100 } }, "CRITICAL"],
  ["one slow reply under a fair average", [1, 1, 100], { warning: { latency: "50ms" } }, "OK"],
  ["a slow average", [60, 60], { warning: { latency: "50ms" } }, "WARNING"],
])("%s", (_name, sent, fields, status) => {
  expect(judged(sent, fields).status).toBe(status);
});

// Which of the two happens depends on who runs this; test/interop forces each in a network namespace.
test.each([...LOOPBACKS, "localhost"])("pings %s, or says what it lacks", async (host) => {
  const { capabilities, lacking } = probes.abilities();
  const sizes = [16, 57, 8192];
  const found = await Promise.all(
    sizes.map((packet_size) => run({ type: "icmp", host, count: 2, packet_size })),
  );

  const expected = capabilities.includes("icmp")
    ? {
        status: "OK",
        summary: expect.stringContaining("answered 2 of 2 pings"),
        metrics: { loss_percent: 0 },
      }
    : { status: "UNKNOWN", summary: lacking.icmp };
  expect(found).toMatchObject(sizes.map(() => expected));
});
