import { expect, test } from "@jest/globals";
import { parseWindow } from "./time.ts";

const NOW = "2026-03-10T12:00:00Z";

function windowOf(value: string, maxDays = 90) {
  return parseWindow({ text: `time:${value}`, start: 0, end: 0 }, Date.parse(NOW), maxDays);
}

test.each([
  ["last_30s", "2026-03-10T11:59:30Z", NOW],
  ['"90 Seconds"', "2026-03-10T11:58:30Z", NOW],
  ["LAST-15min", "2026-03-10T11:45:00Z", NOW],
  ['"last 6 hours"', "2026-03-10T06:00:00Z", NOW],
  ["last7d", "2026-03-03T12:00:00Z", NOW],
  ["90days", "2025-12-10T12:00:00Z", NOW],
  ["Today", "2026-03-10T00:00:00Z", NOW],
  ["yesterday", "2026-03-09T00:00:00Z", "2026-03-10T00:00:00Z"],
  ["[2026-03-01 08:00:00,2026-03-01T12:00:00.25+02:00]", "2026-03-01T08:00:00Z", "2026-03-01T10:00:00.250Z"],
  ["[2026-03-01t08:00:00z,]", "2026-03-01T08:00:00Z", NOW],
  ["[,2026-04-01T00:00:00Z]", "2026-01-01T00:00:00Z", "2026-04-01T00:00:00Z"],
])("time:%s is from %s to %s", (value, from, to) => {
  expect(windowOf(value)).toEqual({ from: Date.parse(from), to: Date.parse(to) });
});

test("a year is 365 days", () => {
  expect(windowOf("last_1y", 395).from).toBe(Date.parse("2025-03-10T12:00:00Z"));
});

test.each([
  ["last_2months", "expected last_15m"],
  ["[,]", "expected last_15m"],
  ["[2026-03-01,]", "takes a date and a time"],
  ["[2026-02-30T00:00:00Z,]", "takes a date and a time"],
  ["[2026-03-11T00:00:00Z,]", "the start is after the end"],
  ["7776001s", "at most 90 days"],
])("time:%s is refused", (value, message) => {
  expect(() => windowOf(value)).toThrow(message);
});
