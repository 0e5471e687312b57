import { afterAll, beforeAll, expect, test } from "@jest/globals";
import fc from "fast-check";
import { ENTITIES, findEntity } from "../../services/query/catalogue/catalogue.ts";
import { defineEntity, type Entity } from "../../services/query/catalogue/entity.ts";
import { onClickHouse } from "../support/engines.ts";
import { queryBench, type QueryBench, type Row } from "../support/srql/engines.ts";
import { bucketQueries, rowQueries, statsQueries, type Case } from "../support/srql/random-queries.ts";
import { NOW } from "../support/srql/rows.ts";
import { devices, services } from "../support/srql/samples.ts";

let bench: QueryBench;

/** The same devices in a table of ClickHouse, so that both engines answer for every type of field. */
const copies = { ...devices, entity: "device_copies" };
const COPIES_TABLE = `
  CREATE TABLE device_copies (
    tenant String, ip String, hostname Nullable(String), mac Nullable(String), vendor_name Nullable(String),
    type_id UInt8, risk_level Nullable(String), is_available Nullable(Bool), tags String,
    discovery_sources Array(String), last_seen_time DateTime64(3, 'UTC')
  ) ENGINE = MergeTree ORDER BY tenant`;

function addCopiesToCatalogue(): void {
  const { fields, time, order, permission } = findEntity("devices")!;
  const stored = Object.keys(devices.rows[0]!).map((name) => [name, { ...fields[name], sql: undefined }]);
  (ENTITIES as Entity[]).push(
    defineEntity({
      about: "",
      examples: [],
      permission,
      time,
      order,
      groupsKeepNull: true,
      name: copies.entity,
      engine: "clickhouse",
      from: copies.entity,
      identity: [['"ip"', "ip"]],
      fields: Object.fromEntries(stored),
    }),
  );
}

beforeAll(async () => {
  bench = await queryBench();
  await onClickHouse(bench.engines.clickhouseUrl, COPIES_TABLE);
  addCopiesToCatalogue();
  // The neighbour's rows are the same, so one that got through would be counted twice.
  for (const tenant of ["own", "neighbour"]) {
    await bench.addTenant(tenant);
    await bench.intoClickHouse(
      copies.entity,
      devices.rows.map((row) => ({ ...row, tenant, tags: JSON.stringify(row.tags) })),
    );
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

test("both engines group addresses into the same networks", async () => {
  for (const prefix of [0, 23, 48]) {
    const [fromPostgres, fromClickHouse] = await Promise.all(
      [devices, copies].map(({ entity }) =>
        bench.ask("own", `in:${entity} stats:count() as n by ip:${prefix}`),
      ),
    );
    expect(fromClickHouse!.results).toEqual(fromPostgres!.results);
  }
});

test.concurrent.each([
  { name: "rows in PostgreSQL", cases: rowQueries(devices), runs: 150 },
  { name: "aggregates in PostgreSQL", cases: statsQueries(devices), runs: 120 },
  { name: "rows in ClickHouse", cases: rowQueries(services), runs: 60 },
  { name: "aggregates in ClickHouse", cases: statsQueries(services), runs: 50 },
  { name: "buckets in ClickHouse", cases: bucketQueries(services), runs: 40 },
  {
    name: "addresses and lists in ClickHouse",
    cases: fc.oneof(rowQueries(copies), statsQueries(copies)),
    runs: 60,
  },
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
