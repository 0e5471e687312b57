import { expect, test } from "@jest/globals";
import { concerns, mergePatch, toInput, toText, valueAt, type Field } from "./values.ts";

type Case = { name: string; field: Omit<Field, "label">; text: string; want: object };

test.each<Case>([
  { name: "leaves out a blank", field: { path: "warning.latency" }, text: " ", want: {} },
  {
    name: "nests a path",
    field: { path: "warning.latency" },
    text: " 1s ",
    want: { warning: { latency: "1s" } },
  },
  {
    name: "keeps the space in a secret",
    field: { path: "a", kind: "secret" },
    text: " x ",
    want: { a: " x " },
  },
  { name: "passes on a bad number", field: { path: "a", kind: "number" }, text: "1e3", want: { a: "1e3" } },
  {
    name: "splits numbers",
    field: { path: "a", kind: "numbers" },
    text: "200, 204 301,",
    want: { a: [200, 204, 301] },
  },
  {
    name: "splits a pair at its first colon",
    field: { path: "a", kind: "pairs" },
    text: "Host: b:80\n\n",
    want: { a: { Host: "b:80" } },
  },
  { name: "makes a list of an index", field: { path: "a[0].b" }, text: "x", want: { a: [{ b: "x" }] } },
  {
    name: "reads a time in the local zone",
    field: { path: "a", kind: "time" },
    text: "2026-03-01T02:30",
    want: { a: new Date(2026, 2, 1, 2, 30).toISOString() },
  },
  { name: "sends a cleared flag", field: { path: "a", kind: "flag" }, text: "false", want: { a: false } },
  { name: "holds back a local field", field: { path: "a", local: true }, text: "x", want: {} },
])("toInput $name", ({ field, text, want }) => {
  const fields = [{ ...field, label: "" }];
  expect(toInput(fields, () => text)).toEqual(want);
  expect(toInput(fields, (each) => toText(each, valueAt(want, each.path)))).toEqual(want);
});

test("toInput names the field whose line is no pair", () => {
  expect(() => toInput([{ path: "headers", label: "", kind: "pairs" }], () => "Accept")).toThrow(
    "headers: must have one Name: value on each line",
  );
});

test("mergePatch holds only the changes, with null for what was removed", () => {
  const before = { port: 1, interval: "1m", headers: { A: "1", B: "2" }, expect: ["a"] };
  const after = { port: 1, cron: "* * * * *", headers: { A: "1" }, expect: ["a"], verify: false };
  expect(mergePatch(before, after)).toEqual({
    interval: null,
    cron: "* * * * *",
    headers: { B: null },
    verify: false,
  });
});

test.each([
  ["expect", true],
  ["expect[1]", true],
  ["expect.Name", true],
  ["expect_body", false],
])("a problem with %s concerns the field expect: %s", (field, want) => {
  expect(concerns({ field, message: "" }, { path: "expect", label: "" })).toBe(want);
});
