import { cp, readFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "@jest/globals";
import pg from "pg";
import { openDump } from "../../cli/backup/clickhouse-dump.ts";
import type { Backup } from "../../cli/backup/contents.ts";
import { requireKnownSchema } from "../../cli/backup/format.ts";
import { restoreBackup } from "../../cli/backup/restore.ts";
import { credentialSealLabel } from "../../shared/contracts/credentials.ts";
import { ClickHouse } from "../../shared/clickhouse/client.ts";
import { Keyring } from "../../shared/keyring.ts";
import { MIGRATIONS } from "../../shared/migrations/migrate.ts";
import { PACKAGE_ROOT } from "../../shared/package-root.ts";
import { clientConfig } from "../../shared/postgres/database.ts";
import { backUp, openBackup, rowsOf } from "../support/backups.ts";
import { onPostgres } from "../support/engines.ts";
import { scratchDatabases, type Scratch } from "../support/scratch-databases.ts";
import { rollupInserts } from "../support/flows.ts";

// Tables that the backup's code has never heard of, as a later release will add them.
const LATER_POSTGRES = String.raw`
  CREATE TYPE mood AS ENUM ('calm', 'loud');
  CREATE TABLE "Later things" (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    tenant text COLLATE "C" NOT NULL REFERENCES tenants,
    next bigint REFERENCES "Later things",
    "order" text, doubled bigint GENERATED ALWAYS AS (id * 2) STORED,
    mood mood, bytes bytea, ratio float8, span interval, nets inet[]
  );
  CALL isolate_tenants('"Later things"', 'tenant', 'SELECT, INSERT');
  CREATE TABLE seeded (name text);
  INSERT INTO seeded VALUES ('by its migration');`;
const LATER_CLICKHOUSE = `
  CREATE TABLE IF NOT EXISTS sales (
    tenant String, time DateTime('UTC'), source IPv6, bytes UInt64, note Nullable(String), bits UInt64 MATERIALIZED bytes * 8
  ) ENGINE = MergeTree PARTITION BY toDate(time) ORDER BY (tenant, toStartOfInterval(time, INTERVAL 1 MINUTE), source);
  CREATE TABLE IF NOT EXISTS sale_totals (tenant String, total SimpleAggregateFunction(sum, UInt64))
  ENGINE = AggregatingMergeTree ORDER BY tenant;
  CREATE MATERIALIZED VIEW IF NOT EXISTS total_sales TO sale_totals AS SELECT tenant, sum(bytes) AS total FROM sales GROUP BY tenant;`;

const HOUR = 480_000;
const SALES = 60_000;
const RESULTS = `INSERT INTO results (tenant, check_name, slot, trigger, status, metrics, rank)
  SELECT 'shop', concat('it''s \\\\ ', toString(number % 3)), fromUnixTimestamp64Milli(toInt64(${HOUR} * 3600000 + number * 60000)),
    'schedule', 'OK', map('ms', number / 3)`;

const scratches: Scratch[] = [];
let source: Scratch;
let backup: Backup;

async function scratch(migrationsOf?: Scratch): Promise<Scratch> {
  const made = await scratchDatabases();
  scratches.push(made);
  if (migrationsOf) await cp(migrationsOf.directory, made.directory, { recursive: true });
  return made;
}

const asSystem = ({ postgresUrl }: Scratch, sql: string) =>
  onPostgres(`${postgresUrl}?options=-c%20role%3Drookery_system`, sql);

beforeAll(async () => {
  source = await scratch();
  await source.add("postgres", LATER_POSTGRES);
  await source.add("clickhouse", LATER_CLICKHOUSE);
  await source.migrate();
  await asSystem(
    source,
    String.raw`
    INSERT INTO tenants (slug, name) VALUES ('shop', 'Shop'), ('bank', 'Bank');
    DELETE FROM alert_rules WHERE tenant = 'bank';
    INSERT INTO checks (tenant, name, spec, target) VALUES ('shop', 'a', '{"partition": "default"}', 'a');
    INSERT INTO "Later things" (tenant, next, "order", mood, bytes, ratio, span, nets) VALUES
      ('shop', 2, E'tab\t line\n \\N \\. \r 鳥', 'loud', '\x00ff0a', 0.1::float8 + 0.2, '-1 day 2 s', '{10.0.0.0/8,::1}'),
      ('bank', 1, '', NULL, NULL, 'NaN', NULL, '{}')`,
  );
  await source.clickhouse(`${RESULTS}, 1 FROM numbers(120)`);
  await source.clickhouse(`${RESULTS}, 2 FROM numbers(10)`);
  await source.clickhouse(`
    INSERT INTO sales SELECT if(number % 2, 'shop', 'b\\0a''n\\xffk'), 1700000000 + number * 2, toIPv6(toIPv4(number % 5)),
      number, if(number % 3, NULL, randomString(8)) FROM numbers(${SALES})`);
  backup = await openBackup(await backUp(source));
});

afterAll(() => Promise.all(scratches.map((each) => each.drop())));

test("a restore that is cut short passes for nothing, and the next one gives every row of every table", async () => {
  const target = await scratch(source);
  // As a cluster's migration job leaves them.
  await target.migrate({ directory: MIGRATIONS });
  async function* cutShort() {
    for await (const piece of backup.pieces()) {
      if (piece.table.name === "results") throw new Error("the power is gone");
      yield piece;
    }
  }
  await expect(restoreBackup({ ...backup, pieces: cutShort }, target)).rejects.toThrow("the power is gone");
  for (const use of [() => target.migrate(), () => backUp(target)])
    await expect(use()).rejects.toThrow("holds a restore that did not finish; run `rookery restore` again");

  await restoreBackup(backup, target);
  const { audit_log, pending_rollups, ...restored } = await rowsOf(target);
  const original = await rowsOf(source);
  expect({ ...restored, audit_log: [], pending_rollups: [] }).toEqual(original);
  expect(original).toMatchObject({
    "Later things": [expect.stringContaining("鳥"), expect.stringContaining("NaN")],
    "clickhouse results": [{ rows: 120 }],
    "clickhouse sales": [{ rows: SALES }],
  });
  expect(audit_log).toEqual([expect.stringContaining(`backup.restore,${backup.manifest.id}`)]);
  // PostgreSQL's part did not know that these hours lack their rollups.
  expect(pending_rollups).toEqual([`(shop,${HOUR},1)`, `(shop,${HOUR + 1},1)`]);
  expect(await target.migrate()).toEqual({ postgres: [], clickhouse: [] });

  const schemaOf = ({ postgres }: Scratch) =>
    postgres(`
      SELECT conname || pg_get_constraintdef(oid) AS line FROM pg_constraint
      UNION ALL SELECT tgname || tgenabled::text FROM pg_trigger WHERE NOT tgisinternal
      UNION ALL SELECT relname::text FROM pg_class WHERE relforcerowsecurity ORDER BY 1`);
  expect(await schemaOf(target)).toEqual(await schemaOf(source));
  expect(await asSystem(target, `INSERT INTO "Later things" (tenant) VALUES ('shop') RETURNING id`)).toEqual([
    { id: "3" },
  ]);
  await target.clickhouse("INSERT INTO sales (tenant, bytes) VALUES ('new', 7)");
  expect(await target.clickhouse("SELECT total FROM sale_totals WHERE tenant = 'new'")).toEqual([
    { total: 7 },
  ]);
});

test("a table is read in small pieces, with no row lost or doubled while it is written and merged", async () => {
  const clickhouse = new ClickHouse(source.clickhouseUrl, { measure: (_, work) => work() });
  await source.clickhouse("CREATE TABLE copied AS sales");
  await source.clickhouse("CREATE TABLE busy AS sales");
  await source.clickhouse("INSERT INTO busy SELECT * FROM sales");
  let pieces = 0;
  for await (const { table, rows } of (await openDump(clickhouse, 300_000)).pieces()) {
    if (table.name !== "busy") break;
    await clickhouse.insert("copied", "Native", rows, String(pieces++));
    await source.clickhouse("INSERT INTO busy (tenant, time, note) VALUES ('a', 1700000000, 'late')");
    await source.clickhouse("OPTIMIZE TABLE busy");
  }
  await clickhouse.close();
  const rows = await rowsOf(source);
  await Promise.all(["busy", "copied"].map((name) => source.clickhouse(`DROP TABLE ${name} SYNC`)));
  expect(pieces).toBeGreaterThan(5);
  expect(rows["clickhouse copied"]).toEqual(rows["clickhouse sales"]);
});

test("flows and logs that were stored while the backup ran are left to their readers, in the rollups too", async () => {
  const [busy, target] = [await scratch(), await scratch()];
  await busy.migrate();
  await asSystem(
    busy,
    `INSERT INTO tenants (slug, name) VALUES ('shop', 'Shop');
     INSERT INTO flow_progress VALUES ('shop', 0, 16), ('shop', 1, 25);
     INSERT INTO log_progress VALUES ('shop', 0, 2)`,
  );
  const flows = (block: number, hoursAgo: number, bytes: number) =>
    busy.clickhouse(`
      INSERT INTO flows (tenant, time, block, sampling_rate, bytes)
      VALUES ('shop', now() - INTERVAL ${hoursAgo} HOUR, ${block}, 1, ${bytes})`);
  await flows(8, 3, 1);
  await flows(16, 0, 10);
  await flows(25, 0, 100);
  await flows(24, 0, 1000);
  await flows(33, 1, 10_000);
  for (const insert of rollupInserts("tenant = 'shop'")) await busy.clickhouse(insert);
  await busy.clickhouse(`
    INSERT INTO logs (tenant, observed_timestamp, lane, sequence) SELECT 'shop', now(), 0, number + 1 FROM numbers(3)`);

  await restoreBackup(await openBackup(await backUp(busy)), target);
  expect(await target.clickhouse("SELECT sum(bytes) AS bytes FROM flows")).toEqual([{ bytes: 111 }]);
  const rollups = await target.clickhouse("SHOW TABLES LIKE 'flow\\\\_%'");
  expect(rollups).toHaveLength(6);
  for (const { name } of rollups) {
    const [{ bytes }] = await target.clickhouse(`SELECT sum(bytes_out) AS bytes FROM ${name}`);
    expect([name, bytes]).toEqual([name, 111]);
  }
  expect(await target.clickhouse("SELECT max(sequence) AS last FROM logs")).toEqual([{ last: 2 }]);
});

test("a target that is in use or has rows in either database is refused, and nothing changes", async () => {
  const empty = await scratch();
  const before = await rowsOf(source);
  const refused = (target: Partial<Scratch>) =>
    expect(restoreBackup(backup, { ...empty, ...target })).rejects;
  await refused({ postgresUrl: source.postgresUrl }).toThrow(/^PostgreSQL at .* is not empty \(it has Later/);
  await refused({ clickhouseUrl: source.clickhouseUrl }).toThrow(
    /^ClickHouse at .* is not empty \(it has results/,
  );

  const node = new pg.Client(clientConfig(empty.postgresUrl, "node-1"));
  await node.connect();
  await refused({}).toThrow("is in use by a running Rookery");
  await node.end();
  await expect(backUp(empty)).rejects.toThrow("holds no Rookery, so there is nothing to back up");
  expect(await rowsOf(source)).toEqual(before);
  expect(await empty.postgres("SELECT FROM pg_tables WHERE schemaname = 'public'")).toEqual([]);
  expect(await empty.clickhouse("SHOW TABLES")).toEqual([]);
});

test("a backup with a migration that this release lacks is refused", async () => {
  await expect(requireKnownSchema(backup.manifest, MIGRATIONS)).rejects.toThrow(
    /the backup's PostgreSQL was migrated by a newer release \(it has \d+_added\)/,
  );
});

// Users keep such files for years. It must never be taken again to make this pass.
test("a backup in format 1, of an earlier schema, is restored and migrated", async () => {
  const old = await openBackup(await readFile(join(PACKAGE_ROOT, "test/fixtures/backup-format-1.tar")));
  await requireKnownSchema(old.manifest, MIGRATIONS);
  const target = await scratch();
  const migrated = await restoreBackup(old, target);
  expect([migrated.postgres[0], migrated.clickhouse[0]]).toEqual(["0016_standby", "0006_result_backfilled"]);

  const [{ sealed }] = await asSystem(target, "SELECT sealed FROM credentials");
  expect(new Keyring(old.keys[0]!).open(sealed, credentialSealLabel("default", "shop"))).toContain(
    "token-of-the-shop",
  );
  // A later migration has worked this out from the restored row.
  expect(await asSystem(target, "SELECT runs_per_second FROM checks WHERE name = 'closed'")).toEqual([
    { runs_per_second: 0.5 },
  ]);
  expect(
    await target.clickhouse("SELECT DISTINCT status, backfilled FROM results WHERE check_name = 'closed'"),
  ).toEqual([{ status: "CRITICAL", backfilled: false }]);
});
