import { expect, test } from "@jest/globals";
import { durationMs } from "../../shared/contracts/duration.ts";
import { steppedSpan, toTime, wholeSpan } from "./spans.ts";

const NOW = Date.parse("2026-06-10T12:34:56.789Z");

test.each([
  { range: "1h", points: 240, kept: "30d", step: "15s", hourly: false, from: "2026-06-10T11:34:45.000Z" },
  { range: "1m", points: 1000, kept: "30d", step: "1s", hourly: false, from: "2026-06-10T12:33:56.000Z" },
  { range: "5d", points: 240, kept: "30d", step: "30m", hourly: false, from: "2026-06-05T12:30:00.000Z" },
  { range: "5d", points: 240, kept: "2d", step: "1h", hourly: true, from: "2026-06-05T12:00:00.000Z" },
  { range: "30d", points: 240, kept: "30d", step: "3h", hourly: true, from: "2026-05-11T12:00:00.000Z" },
])("$range in $points points, with results kept for $kept", ({ range, points, kept, step, hourly, from }) => {
  const span = steppedSpan(NOW, durationMs(range), points, durationMs(kept));
  expect(span).toEqual({ from: Date.parse(from), to: NOW, stepMs: durationMs(step), hourly });
});

test.each([
  ["24h", "2026-06-09T12:34:56.789Z", false],
  ["25h", "2026-06-09T11:00:00.000Z", true],
])("a total over %s starts at %s", (range, from, hourly) => {
  const span = wholeSpan(NOW, durationMs(range));
  expect([toTime(span.from), span.hourly]).toEqual([from, hourly]);
});
