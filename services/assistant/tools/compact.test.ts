import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { range } from "../../../shared/collections.ts";
import { MAX_TOOL_DATA_BYTES } from "../../../shared/contracts/assistant-tools.ts";
import { MAX_MEMBERS, MAX_TEXT_LENGTH, Table, compact, type Row } from "./compact.ts";

const bytesOf = (value: unknown) => Buffer.byteLength(JSON.stringify(value));
const filler = (length: number) => "a ".repeat(length).slice(0, length - 1) + " ";

test.each<{ name: string; sections: Row; want: Row }>([
  {
    name: "leaves out what is empty, but not false, zero or a table without rows",
    sections: { one: { a: null, b: [], c: {}, d: false, e: 0 }, rows: new Table([]), absent: undefined },
    want: { one: { d: false, e: 0 }, rows: [] },
  },
  {
    name: "rounds, and keeps whole numbers and small rates",
    sections: { one: { a: 12.3456, b: 2 ** 53 - 1, c: 0.000123456 } },
    want: { one: { a: 12.35, b: 2 ** 53 - 1, c: 0.000123 } },
  },
  {
    name: "says which table has more rows",
    sections: { some: Table.first(1, [{ a: 1 }, { a: 2 }]), all: Table.first(1, [{ a: 1 }]) },
    want: { some: [{ a: 1 }], all: [{ a: 1 }], cut: ["some"] },
  },
  {
    name: "hides the value of a secret key, at any depth",
    sections: { one: { attributes: { "snmpTrapCommunity.0": "hush", login: { Password: ["hush"] } } } },
    want: { one: { attributes: { "snmpTrapCommunity.0": "[secret]", login: { Password: "[secret]" } } } },
  },
  {
    name: "keeps a text of exactly the limit",
    sections: { body: filler(MAX_TEXT_LENGTH) },
    want: { body: filler(MAX_TEXT_LENGTH) },
  },
  {
    name: "cuts a text before an address and not through it",
    sections: { body: `${filler(MAX_TEXT_LENGTH - 9)}192.0.2.177` },
    want: { body: `${filler(MAX_TEXT_LENGTH - 9)}…`, cut: ["body"] },
  },
  {
    name: "drops the half of a name that was cut elsewhere",
    sections: { error: "`hostname:core-rout…` at column 12" },
    want: { error: "`…` at column 12" },
  },
  {
    name: "hides a password that the cut runs through",
    sections: { body: `${filler(MAX_TEXT_LENGTH - 18)}https://ann:hush!hush!hush@db` },
    want: { body: `${filler(MAX_TEXT_LENGTH - 18)}https://db` },
  },
  {
    name: "drops letters that people cannot see",
    sections: { a: "ok\u{E0041}\u{E0042}" },
    want: { a: "ok" },
  },
  {
    name: "bounds a list",
    sections: { list: range(MAX_MEMBERS + 1) },
    want: { list: range(MAX_MEMBERS), cut: ["list"] },
  },
])("compact $name", ({ sections, want }) => {
  expect(compact(sections)).toEqual(want);
});

test("the largest section gives way from its end, and the others stay whole", () => {
  const logs = range(100).map((line) => ({ line, body: filler(500) }));
  const data = compact({ device: { ip: "192.0.2.1" }, events: new Table([{ n: 1 }]), logs: new Table(logs) });
  const kept = (data.logs as Row[]).length;
  expect(data).toEqual({
    device: { ip: "192.0.2.1" },
    events: [{ n: 1 }],
    logs: logs.slice(0, kept),
    cut: ["logs"],
  });
  expect(bytesOf(data) + bytesOf(logs[kept]) + 1).toBeGreaterThan(MAX_TOOL_DATA_BYTES);
});

test("a row that is too large by itself loses its largest field", () => {
  const attributes = Object.fromEntries(range(50).map((key) => [`k${key}`, filler(500)]));
  expect(compact({ rows: new Table([{ body: "short", attributes }]) })).toEqual({
    rows: [{ body: "short" }],
    cut: ["rows"],
  });
});

test("whatever the rows hold, the result fits, and says so if a row is missing", () => {
  const long = fc.string({ unit: "binary", maxLength: 8 }).map((text) => `${text} `.repeat(100));
  const row = fc.dictionary(fc.string(), fc.oneof(long, fc.jsonValue({ maxDepth: 2 })), { maxKeys: 6 });
  const rows = fc.array(row, { maxLength: 20 });
  fc.assert(
    fc.property(rows, rows, row, (first, second, single) => {
      const data = compact({ first: new Table(first), second: new Table(second), single });
      expect(bytesOf(data)).toBeLessThanOrEqual(MAX_TOOL_DATA_BYTES);
      if ((data.first as Row[]).length < first.length) expect(data.cut).toContain("first");
    }),
    { seed: 9, numRuns: 60 },
  );
});
