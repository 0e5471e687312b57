import { expect, test } from "@jest/globals";
import { aggregates, equals, listQuery, orderOf, orderedBy } from "./srql.ts";

test.each([
  ["core-1", "name:core-1"],
  ["shop front", 'name:"shop front"'],
  ['a" in:users "\\', 'name:"a\\" in:users \\"\\\\"'],
  ["100%", 'name:("100%")'],
  [">5", 'name:(">5")'],
])("a filter for the value %s is %s", (value, want) => {
  expect(equals("name", value)).toBe(want);
});

test.each([
  ["type:tcp STATS:count() as n", true],
  ["bucket:5m", true],
  ['summary:"see stats:all"', false],
  ["tags.stats:on", false],
])("the query %s aggregates: %s", (query, want) => {
  expect(aggregates(query)).toBe(want);
});

test.each([
  ["", "in:checks type:tcp"],
  ["paused:true", "in:checks type:tcp paused:true"],
  ["in:checks paused:true", "in:checks type:tcp paused:true"],
  ["in:agents status:offline", "in:agents status:offline"],
  ['summary:"not in:time"', 'in:checks type:tcp summary:"not in:time"'],
])("with %j in its bar, a list of TCP checks asks %s", (typed, want) => {
  expect(listQuery("checks", ["type:tcp", false], typed)).toBe(want);
});

test.each([
  ["in:checks", "in:checks sort:name:desc"],
  ["in:checks sort:type:asc,name:asc limit:5", "in:checks limit:5 sort:name:desc"],
  ['ORDER:"type" in:checks summary:"a sort:b"', 'in:checks summary:"a sort:b" sort:name:desc'],
])("%s in another order is %s", (query, want) => {
  expect(orderedBy(query, { field: "name", direction: "desc" })).toBe(want);
  expect(orderOf(want)).toEqual({ field: "name", direction: "desc" });
});
