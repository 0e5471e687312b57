import { expect, test } from "@jest/globals";
import fc from "fast-check";
import type { Row } from "../../test/support/srql/engines.ts";
import { filters } from "../../test/support/srql/random-filters.ts";
import { devices } from "../../test/support/srql/samples.ts";
import type { FieldTraits } from "./fields.ts";
import { compileMatcher } from "./matcher.ts";

const TRAITS: Record<string, FieldTraits> = {
  ip: { type: "ip" },
  hostname: { type: "text" },
  mac: { type: "mac", keepsNull: true },
  vendor_name: { type: "text", aliases: ["vendor"] },
  type_id: { type: "integer" },
  risk_level: { type: "text", values: devices.fields.risk_level!.values, ranked: true },
  is_available: { type: "boolean" },
  last_seen_time: { type: "time" },
  tags: { type: "object" },
  discovery_sources: { type: "list", needsAll: true },
};
const FIELDS = Object.fromEntries(
  Object.entries(TRAITS).map(([name, traits]) => [name, { ...traits, get: (row: Row) => row[name] }]),
);

test("random filters keep the rows that they keep in a query", () => {
  const property = fc.property(fc.array(filters(devices), { maxLength: 2 }), (clauses) => {
    const matches = compileMatcher(clauses.map(({ text }) => text).join(" "), FIELDS);
    expect(devices.rows.map(matches)).toEqual(
      devices.rows.map((row) => clauses.every(({ keeps }) => keeps(row))),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test.each<[string, Row, boolean]>([
  ["Vendor:Acme", { vendor_name: "Acme" }, true],
  ["tags.ROLE:core", { tags: { role: "core" } }, true],
  ["tags.Site:north", { tags: { Site: "north" } }, true],
  ["tags.a.b:1", { tags: { "a.b": "1" } }, true],
  ["tags.a.b:1", { tags: { a: { b: 1 } } }, true],
  ["has:tags.constructor", { tags: {} }, false],
  ["tags:toString", { tags: {} }, false],
  ["!tags.role:core", {}, true],
  ["!hostname:a", {}, false],
  ["last_seen_time:2026-03-10", { last_seen_time: "2026-03-10T23:59:59.999Z" }, true],
  ["last_seen_time:>2026-03-10", { last_seen_time: "2026-03-10T23:59:59.999Z" }, false],
  [`hostname:${"%a".repeat(400)}%b`, { hostname: "a".repeat(5000) }, false],
])("%.40s on row %#", (filter, row, want) => {
  expect(compileMatcher(filter, FIELDS)(row)).toBe(want);
});

test.each([
  ["hostnam:a", "did you mean hostname?"],
  ["hostname:a limit:5", "only filters are accepted"],
  ["hostname:()", "an empty list"],
  ["risk_level:high", "did you mean High?"],
  ["last_seen_time:last_1h", "expected a date"],
])("%s is refused, since nobody would read a warning", (filter, message) => {
  expect(() => compileMatcher(filter, FIELDS)).toThrow(message);
});
