import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { permissionsOf, systemPrincipal } from "../../shared/contracts/access.ts";
import { oddQueries } from "../../test/support/srql/odd-queries.ts";
import { ENTITIES } from "./catalogue/catalogue.ts";
import { complete, type StoredValues } from "./completion.ts";

const viewer = { ...systemPrincipal("acme"), permissions: permissionsOf("viewer") };
const STORED: Record<string, string[]> = {
  tags: ["role", "rack"],
  "tags.role": ["core"],
  model: ["MX 480", "50% off"],
};
const stored: StoredValues = async (_, field) => STORED[field] ?? [];

/** The query as each suggestion would leave it. `|` marks the caret. */
async function outcomes(marked: string, entity?: string): Promise<string[]> {
  const query = marked.replace("|", "");
  const { start, end, suggestions } = await complete(
    { query, position: marked.indexOf("|"), entity },
    viewer,
    stored,
  );
  return suggestions.map(({ text }) => query.slice(0, start) + text + query.slice(end));
}

test.each([
  ["|", "in:devices"],
  ["in:che|", "in:checks"],
  ["in:devices host|", "in:devices hostname:"],
  ["in:devices !host|", "in:devices !hostname:"],
  ["in:devices ho|stnme:a ip:b", "in:devices hostname:a ip:b"],
  ["host| in:devices", "hostname: in:devices"],
  ["in:devices sour|", "in:devices source:"],
  ["in:devices tags.ro|", "in:devices tags.role:"],
  ["in:devices tags.role:|", "in:devices tags.role:core"],
  ["in:devices model:m|", 'in:devices model:"MX 480"'],
  ['in:devices model:"MX 4|', 'in:devices model:"MX 480"'],
  ['in:devices model:"MX|" ip:a', 'in:devices model:"MX 480" ip:a'],
  ["in:devices model:5|", 'in:devices model:("50% off")'],
  ["in:checks status:cr|", "in:checks status:CRITICAL"],
  ["in:checks status:(OK,w|)", "in:checks status:(OK,WARNING)"],
  ["in:alerts severity:>=c|", "in:alerts severity:>=critical"],
  ["in:checks paused:|", "in:checks paused:true"],
  ["in:events time:last_2|", "in:events time:last_24h"],
  ["in:checks sort:status,na|", "in:checks sort:status,name"],
  ["in:checks sort:name:a|", "in:checks sort:name:asc"],
  ["in:checks stats:cou|", "in:checks stats:count()"],
  ["in:checks stats:count() |", "in:checks stats:count() as "],
  ["in:checks stats:count() as n |", "in:checks stats:count() as n by "],
  ["in:checks stats:count() as n by par|", "in:checks stats:count() as n by partition"],
  [
    "in:checks stats:count() as total by type having:|",
    "in:checks stats:count() as total by type having:total",
  ],
  ['in:services stats:"p95(dur|) as x"', 'in:services stats:"p95(duration_ms) as x"'],
  ["in:services lat|", "in:services latest:"],
  ["in:services bucket:5m agg:ra|", "in:services bucket:5m agg:rate"],
  ["in:services rollup_stats:|", "in:services rollup_stats:availability"],
])("the first suggestion for %s gives %s", async (marked, want) => {
  expect((await outcomes(marked))[0]).toBe(want);
});

test("a list's entity stands in for in:", async () => {
  expect(await outcomes("pau|", "checks")).toEqual(["paused:"]);
});

test.each([
  ["an entity that the caller may not read", "in:audi|"],
  ["the fields of such an entity", "in:audit act|"],
  ["a field that is always null", "in:devices risk_sc|"],
  ["buckets of what is no history", "in:devices buck|"],
])("it does not offer %s", async (_, marked) => {
  expect(await outcomes(marked)).toEqual([]);
});

test("it says what is wrong so far, and where", async () => {
  const { problem } = await complete({ query: "stauts:OK", position: 0, entity: "checks" }, viewer, stored);
  expect(problem).toEqual({ message: expect.stringContaining("did you mean status?"), start: 0, end: 6 });
});

test("at any place in any query, it replaces a range around the caret", async () => {
  const queries = fc.oneof(...ENTITIES.map(oddQueries));
  const property = fc.asyncProperty(queries, fc.nat(120), async (query, position) => {
    const { start, end } = await complete({ query, position }, viewer, stored);
    const caret = Math.min(position, query.length);
    return 0 <= start && start <= caret && caret <= end && end <= query.length;
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});
