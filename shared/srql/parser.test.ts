import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { SrqlError } from "./errors.ts";
import { parseQuery } from "./parser.ts";
import { quote } from "./quote.ts";

const parse = (query: string) => parseQuery(query, () => undefined);
const equal = (text: string) => ({ form: "equal", text });
const list = (...items: string[]) => ({ form: "list", items });

test.each([
  ["splits at the first colon", "f:00:5e::1", equal("00:5e::1")],
  ["strips double quotes", 'f:"a b"', equal("a b")],
  ["strips single quotes", "f:'a \"b\"'", equal('a "b"')],
  ["keeps backticks", "f:`a b`", equal("`a b`")],
  ["drops a backslash inside quotes", String.raw`f:"a\"b\\c\n"`, equal('a"b\\cn')],
  ["keeps one outside", String.raw`f:a\b`, equal("a\\b")],
  ["lets an unclosed quote run to the end", 'f:"a g:b', equal("a g:b")],
  ["takes * and _ literally", "f:a_*", equal("a_*")],
  ["sees a pattern inside quotes", 'f:"%a b"', { form: "pattern", text: "%a b" }],
  ["sees a comparison inside quotes", 'f:">=5"', { form: "compare", comparator: ">=", text: "5" }],
  ["sees no list inside quotes", 'f:"(a,b)"', equal("(a,b)")],
  ["reads either bracket as a list", "f:[1, 9]", list("1", "9")],
  ["unquotes items, which are never patterns", 'f:("a,b",%c, ">d")', list("a,b", "%c", ">d")],
  ["drops empty items", 'f:(a,,"")', list("a")],
])("a filter %s", (_, query, value) => {
  expect(parse(query).filters.map((filter) => filter.value)).toEqual([value]);
});

test("keys take any case and spelling, the last setting wins, and sorts append", () => {
  const { settings, sort } = parse(
    "in:a IN:b TimeFrame:1h downsample:5m Value-Field:v order:x,y:ASC sort:z:desc",
  );
  expect(Object.entries(settings).map(([key, { value }]) => `${key}=${value.text}`)).toEqual([
    "in=b",
    "time=1h",
    "bucket=5m",
    "value_field=v",
  ]);
  expect(sort.map(({ field, descending }) => [field.text, descending])).toEqual([
    ["x", true],
    ["y", false],
    ["z", true],
  ]);
});

test.each([
  'stats:"count() as n, p95(x) as slow by a, ip:24" f:v',
  "stats:count(*) AS n, percentile(x, 95) as slow BY a,ip:24 f:v",
  "stats:COUNT() as n f:v stats:p95(x) as slow by a, ip:24",
  "f:v stats:'count() as n by a,ip:24' stats:'p95(x) as slow by A,IP:24'",
])("%s asks for the same two measures", (query) => {
  expect(parse(query)).toMatchObject({
    filters: [{ field: { text: "f" } }],
    stats: {
      measures: [
        { reducer: { name: "count" }, alias: { text: "n" } },
        { reducer: { name: "percentile", fraction: 0.95 }, field: { text: "x" }, alias: { text: "slow" } },
      ],
      by: [{ field: { text: expect.stringMatching(/^a$/i) } }, { prefix: 24 }],
    },
  });
});

test.each([
  ["having:n>5", [">", 5]],
  ["having:n:<=-1.5", ["<=", -1.5]],
  ["having:n:3", ["=", 3]],
  ['having:"count() >= 5 AND n != 7"', [">=", 5, "!=", 7]],
])("%s", (query, want) => {
  expect(parse(query).having.flatMap(({ operator, value }) => [operator, value])).toEqual(want);
});

test.each([
  ["f:a b", "`b` at column 5: expected key:value; quote a value with spaces"],
  ["f:a OR f:b", "field:(a,b) takes either"],
  ["!limit:5", "only a filter can be negated"],
  ["f:a\0", "at column 4: is no character of a text"],
  ["stats:count()", "needs a name, as in count() as total"],
  ["stats:cuont() as n", "`cuont` at column 7: no such function; did you mean count?"],
  ["stats:avg() as n", "avg takes one field"],
  ["stats:percentile(x,101) as n", "N from 0 to 100"],
  ["stats:sum(if(x > 1, 2, 0)) as n", "expected a test such as"],
  ["stats:count() as __proto__", "a name is up to 64 letters"],
  ["stats:count() as n by", "expected a field after by"],
  ["stats:count() as n by a stats:count() as m by b", "groups by other fields"],
  [`stats:count(${"x".repeat(1024)}) as n`, "at most 1024 characters"],
  ["having:n", "as in having:total>5"],
])("%.60s is refused", (query, message) => {
  expect(() => parse(query)).toThrow(message);
});

const PIECES = [
  ..."\"'`\\()[],:! \n%<>=*",
  "stats:",
  "having:",
  "sort:",
  "sum(if(",
  "count()",
  " as ",
  " by ",
  "a",
  "1",
];
const soup = fc.string({
  unit: fc.oneof(fc.constantFrom(...PIECES), fc.string({ unit: "binary", maxLength: 1 })),
  maxLength: 25,
  size: "max",
});

test("any text parses, or is refused with a SrqlError", () => {
  const property = fc.property(
    fc.constantFrom("", "f:", "stats:", "having:", "sort:"),
    soup,
    (start, rest) => {
      try {
        parse(start + rest);
      } catch (error) {
        if (!(error instanceof SrqlError)) throw error;
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 3000 });
});

test("a quoted text comes back as it was, and leaves the next token alone", () => {
  const property = fc.property(
    soup.filter((text) => !text.includes("\0")),
    (text) => {
      const [first, second] = parse(`f:${quote(text)} g:next`).filters.map(({ value }) => value);
      expect([equal(text), list(text)]).toContainEqual(first);
      expect(second).toEqual(equal("next"));
    },
  );
  fc.assert(property, { seed: 1, numRuns: 500 });
});
