import { afterAll, beforeAll, expect, test } from "@jest/globals";
import fc from "fast-check";
import { queryBench, type QueryBench, type Row } from "../support/srql/engines.ts";
import { bucketQueries, rowQueries, statsQueries, type Case } from "../support/srql/random-queries.ts";
import { NOW } from "../support/srql/rows.ts";
import { devices, services } from "../support/srql/samples.ts";

let bench: QueryBench;

beforeAll(async () => {
  bench = await queryBench();
  // The neighbour's rows are the same, so one that got through would be counted twice.
  for (const tenant of ["own", "neighbour"]) {
    await bench.addTenant(tenant);
    await bench.intoPostgres(
      devices.table,
      devices.rows.map((row) => devices.stored(tenant, row)),
    );
    await bench.intoClickHouse(
      services.table,
      services.rows.map((row) => services.stored(tenant, row)),
    );
  }
});
afterAll(() => bench.close());

/** The columns that `want` has, with each number that differs only by rounding put right. */
function comparable(rows: Row[], want: Row[]): Row[] {
  const isClose = (a: unknown, b: unknown) =>
    typeof a === "number" && typeof b === "number" && Math.abs(a - b) <= 1e-9 * Math.max(1, Math.abs(b));
  return rows.map((row, index) =>
    Object.fromEntries(
      Object.entries(want[index] ?? row).map(([name, value]) => [
        name,
        isClose(row[name], value) ? value : row[name],
      ]),
    ),
  );
}

/** Reads the answer in up to three pages, and then the page before the last again. */
async function agrees({ query, want }: Case, pageCount: number): Promise<void> {
  const ask = (cursor: string | null) =>
    bench.ask("own", query, { now: NOW, cursor, limit: Math.ceil(want.length / pageCount) || 1 });
  const pages = [await ask(null)];
  for (let next; (next = pages.at(-1)!.pagination.next_cursor) && pages.length <= pageCount;) {
    pages.push(await ask(next));
  }
  expect(
    comparable(
      pages.flatMap(({ results }) => results),
      want,
    ),
  ).toEqual(want);

  const before = pages.at(-2)?.results;
  if (before) {
    const again = await ask(pages.at(-1)!.pagination.prev_cursor);
    expect(comparable(again.results, before)).toEqual(before);
  }
}

test.concurrent.each([
  { name: "rows in PostgreSQL", cases: rowQueries(devices), runs: 150 },
  { name: "aggregates in PostgreSQL", cases: statsQueries(devices), runs: 120 },
  { name: "rows in ClickHouse", cases: rowQueries(services), runs: 60 },
  { name: "aggregates in ClickHouse", cases: statsQueries(services), runs: 50 },
  { name: "buckets in ClickHouse", cases: bucketQueries(services), runs: 40 },
])("random queries for $name agree with a plain evaluation", async ({ cases, runs }) => {
  const sample = fc.sample(fc.noBias(fc.tuple(cases, fc.constantFrom(1, 1, 2, 3))), {
    seed: 3,
    numRuns: runs,
  });
  for (const [each, pageCount] of sample) {
    await agrees(each, pageCount).catch((error: Error) => {
      throw new Error(`${each.query}\n${error.message}`);
    });
  }
  expect(sample.filter(([{ want }]) => want.length > 1).length).toBeGreaterThan(runs / 3);
});
