import { expect, test } from "@jest/globals";
import { parse } from "csv-parse/sync";
import fc from "fast-check";
import { toCsv, unguarded } from "./csv.ts";

const columns = ["id", "cell"].map((name) => ({ name, type: "text", role: "key" }) as const);
const lineOf = (cell: unknown) => toCsv({ columns, results: [{ id: 1, cell }] }, false);

test.each([
  [null, ""],
  [-1.5, "-1.5"],
  [false, "false"],
  ["core-1", "core-1"],
  ["127.0.0.1", "127.0.0.1"],
  ["00:00:12:00:53:01", "00:00:12:00:53:01"],
  ["2026-03-10T12:00:00.000Z", "2026-03-10T12:00:00.000Z"],
  ['a,"b"\nc', '"a,""b""\nc"'],
  [{ k: "v" }, '"{""k"":""v""}"'],
  ["a;=1+1", `"a;'=1+1"`],
  ["a\n@b", `"a\n'@b"`],
])("%j is written as %j", (value, want) => {
  expect(lineOf(value)).toBe(`1,${want}\r\n`);
});

test.each([
  "=1+1",
  "+1",
  "-1",
  "@SUM(A1)",
  " =1",
  "\tx",
  "＝1",
  "007",
  "1e5",
  "1.10",
  "3/4",
  "1/1/12",
  "12:30",
  "5%",
  "TRUE",
  "mar-1",
])("the text %j gets an apostrophe", (text) => {
  expect(lineOf(text)).toBe(`1,"'${text}"\r\n`);
});

test("any text reads back as it was, and starts no formula wherever a spreadsheet splits the line", () => {
  const texts = fc.string({ unit: fc.constantFrom(...'=+-@;,\t\r\n" a1é') });
  const property = fc.property(texts, (text) => {
    const line = lineOf(text);
    const [[, cell = ""] = []] = parse(line);
    expect(unguarded(cell)).toBe(text);
    for (const piece of [cell, ...line.split(/[;\t\r\n]/)]) expect(piece).not.toMatch(/^\s*[=+@-]/);
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
