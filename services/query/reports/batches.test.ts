import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { sum } from "../../../shared/collections.ts";
import { batchesOf } from "./batches.ts";
import type { Span } from "./gathering.ts";
import { merged, stretchesOf, within } from "./stretches.ts";

const [MINUTE, HOUR] = [60_000, 3_600_000];
const lengthOf = (spans: readonly Span[]) => sum(spans.map(({ from, to }) => to - from));

test("batches keep to their limits, and hold each check's time and maintenance exactly once", () => {
  const limits = { checks: 4, nameBytes: 24, stretches: 3 };
  // An hour then meets at most three.
  const stretches = fc.uniqueArray(fc.nat(40), { maxLength: 15 }).map((starts) =>
    merged(
      starts.map((start) => ({
        from: start * 30 * MINUTE + 25 * MINUTE,
        to: (start + 1) * 30 * MINUTE + 5 * MINUTE,
      })),
    ),
  );
  const property = fc.property(
    fc.array(fc.tuple(fc.integer({ min: 1, max: 9 }), stretches), { maxLength: 5 }),
    fc.nat(2 * HOUR),
    fc.integer({ min: 1, max: 20 * HOUR }),
    (given, from, length) => {
      const span = { from, to: from + length };
      const cohorts = given.map(([size, stretches], place) => ({
        names: Array.from({ length: size }, (_, index) => `${place}${"é".repeat(index)}`),
        stretches,
      }));
      const timelines = cohorts.flatMap(({ names, stretches }) => names.map((name) => ({ name, stretches })));
      const batches = [...batchesOf(timelines, span, limits)];
      for (const batch of batches) {
        const names = batch.cohorts.flatMap((cohort) => cohort.names);
        expect(names.length).toBeLessThanOrEqual(limits.checks);
        expect(sum(names.map((name) => Buffer.byteLength(name) + 3))).toBeLessThanOrEqual(limits.nameBytes);
        expect(batch.cohorts.flatMap((cohort) => cohort.stretches).length).toBeLessThanOrEqual(
          limits.stretches,
        );
        expect(batch.span.from === from || batch.span.from % HOUR === 0).toBe(true);
      }
      for (const cohort of cohorts) {
        for (const name of cohort.names) {
          const own = batches.flatMap((batch) =>
            batch.cohorts.filter(({ names }) => names.includes(name)).map((each) => ({ ...each, ...batch })),
          );
          expect([merged(own.map((each) => each.span)), lengthOf(own.map((each) => each.span))]).toEqual([
            [span],
            length,
          ]);
          expect(merged(own.flatMap((each) => each.stretches))).toEqual(within(cohort.stretches, span));
        }
      }
    },
  );
  fc.assert(property, { seed: 9, numRuns: 60 });
});

const at = (time: string) => Date.parse(`2026-03-${time}Z`);
const nightly = { cron: "30 2 * * *", timezone: "Europe/Berlin", duration: "1h" };
const once = { starts_at: "2026-03-28T10:00:00Z", duration: "2h" };

test.each<[name: string, spec: object, written: string, replaced: string | null, stretches: string[]]>([
  [
    "a nightly one follows the clocks",
    nightly,
    "01T00:00",
    null,
    ["28T01:30 28T02:30", "29T01:00 29T02:00", "30T00:30 30T01:00"],
  ],
  [
    "a nightly one holds from its writing to its replacement",
    nightly,
    "28T02:00",
    "29T01:15",
    ["28T02:00 28T02:30", "29T01:00 29T01:15"],
  ],
  ["a single one can be entered afterwards", once, "31T00:00", null, ["28T10:00 28T12:00"]],
  ["a single one ends when it is deleted", once, "01T00:00", "28T10:20", ["28T10:00 28T10:20"]],
  ["a single one that was called off never held", once, "01T00:00", "28T09:00", []],
  [
    "openings that overlap make one stretch",
    { cron: "0 * * * *", duration: "3h" },
    "01T00:00",
    null,
    ["28T00:00 30T01:00"],
  ],
])("of maintenance windows, %s", (_, spec, written, replaced, stretches) => {
  const edition = {
    spec: { name: "w", duration: "", ...spec },
    writtenAt: at(written),
    replacedAt: replaced ? at(replaced) : Infinity,
  };
  const found = merged([...stretchesOf(edition, { from: at("28T00:00"), to: at("30T01:00") })]);
  const shown = (time: number) => new Date(time).toISOString().slice(8, 16);
  expect(found.map(({ from, to }) => `${shown(from)} ${shown(to)}`)).toEqual(stretches);
});
