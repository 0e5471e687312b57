import { appendFile, readFile, readdir, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterEach, beforeEach, describe, expect, test } from "@jest/globals";
import pg from "pg";
import { catalogueOf } from "../support/catalogue.ts";
import { scratchDatabases, type Engine, type Scratch } from "../support/scratch-databases.ts";
import { waitFor } from "../support/wait.ts";

const NOTHING = { postgres: [], clickhouse: [] };
const TABLE = {
  postgres: (name: string) => `CREATE TABLE ${name} (version bigint);\n`,
  clickhouse: (name: string) =>
    `CREATE TABLE IF NOT EXISTS ${name} (version Int64) ENGINE = MergeTree ORDER BY 1 + version;\n`,
};

let db: Scratch;
beforeEach(async () => {
  db = await scratchDatabases();
});
afterEach(() => db.drop());

async function namesOf(engine: Engine): Promise<string[]> {
  const files = await readdir(join(db.directory, engine));
  return files.filter((file) => file.endsWith(".sql")).map((file) => file.slice(0, -4));
}

async function ledgerOf(engine: Engine): Promise<string[]> {
  const rows = await db[engine]("SELECT name FROM schema_migrations WHERE version > 0 ORDER BY version");
  return rows.map(({ name }) => name);
}

function everything() {
  return Promise.all([
    catalogueOf(db.postgresUrl),
    db.clickhouse(
      "SELECT create_table_query, total_rows FROM system.tables WHERE database = currentDatabase() ORDER BY 1",
    ),
    ledgerOf("postgres").catch(() => "no ledger"),
  ]);
}

async function expectRefusal(message: RegExp): Promise<void> {
  const before = await everything();
  await expect(db.migrate()).rejects.toMatchObject({
    code: "conflict",
    message: expect.stringMatching(message),
  });
  expect(await everything()).toEqual(before);
}

async function addToBoth() {
  return {
    postgres: [(await db.add("postgres", TABLE.postgres("added"))).name],
    clickhouse: [(await db.add("clickhouse", TABLE.clickhouse("added"))).name],
  };
}

test("an empty database gets the baseline, then the newer migrations, and a ledger of them all", async () => {
  await addToBoth();
  const { through } = JSON.parse(
    await readFile(join(db.directory, "postgres/baseline/baseline.json"), "utf8"),
  );
  const [postgres, clickhouse] = [await namesOf("postgres"), await namesOf("clickhouse")];

  expect(await db.migrate()).toEqual({ postgres: ["baseline", ...postgres.slice(through)], clickhouse });
  expect(await ledgerOf("postgres")).toEqual(postgres);
  expect(await ledgerOf("clickhouse")).toEqual(clickhouse);
});

test("an existing database gets only what is pending, and a dry run only lists that", async () => {
  await db.migrate();
  await db.postgres("INSERT INTO tenants (slug, name) VALUES ('kept', 'Kept')");
  const added = await addToBoth();
  const before = await everything();

  expect(await db.migrate({ dryRun: true })).toEqual(added);
  expect(await everything()).toEqual(before);
  expect(await db.migrate()).toEqual(added);
  expect(await db.migrate()).toEqual(NOTHING);
  expect(await db.postgres("SELECT slug FROM tenants")).toEqual([{ slug: "kept" }]);
});

test("several that start together migrate once", async () => {
  const outcomes = await Promise.all(Array.from({ length: 5 }, () => db.migrate()));
  const busy = outcomes.filter(({ postgres, clickhouse }) => postgres.length + clickhouse.length > 0);
  expect(busy).toHaveLength(1);
  expect(await ledgerOf("clickhouse")).toEqual(await namesOf("clickhouse"));
});

test("an edited baseline is refused", async () => {
  await appendFile(join(db.directory, "postgres/baseline/schema.sql"), TABLE.postgres("smuggled"));
  await expectRefusal(/baseline\/schema\.sql does not match its checksum/);
});

test("a checkout with Windows line endings has the same checksums", async () => {
  await db.migrate();
  for (const file of await readdir(db.directory, { recursive: true })) {
    const path = join(db.directory, file);
    if (file.endsWith(".sql")) await writeFile(path, (await readFile(path, "utf8")).replaceAll("\n", "\r\n"));
  }
  expect(await db.migrate()).toEqual(NOTHING);
});

test("a migration that ClickHouse's ledger has twice counts once", async () => {
  await db.migrate();
  await db.clickhouse(
    "INSERT INTO schema_migrations SELECT version, name, checksum, now() + 1 FROM schema_migrations",
  );
  expect(await db.migrate()).toEqual(NOTHING);
});

test("the wait for another node outlasts the server's timeouts, and a signal ends it", async () => {
  const other = new pg.Client(db.postgresUrl);
  await other.connect();
  await other.query("SELECT pg_advisory_lock(hashtext('rookery migrate'))");
  await other.query(`ALTER DATABASE ${other.database} SET lock_timeout = 1`);
  const stopping = new AbortController();
  const [impatient, patient] = [db.migrate({ signal: stopping.signal }), db.migrate()];
  await waitFor("both to wait", async () => {
    const { rowCount } = await other.query(`
      SELECT FROM pg_stat_activity
      WHERE datname = current_database() AND wait_event = 'advisory' AND query_start < now() - interval '50 ms'`);
    return rowCount === 2;
  });

  stopping.abort(new Error("told to stop"));
  await expect(impatient).rejects.toThrow("told to stop");
  await other.end();
  expect((await patient).postgres).toContain("baseline");
});

describe.each([
  { engine: "postgres", title: "PostgreSQL" },
  { engine: "clickhouse", title: "ClickHouse" },
] as const)("$title", ({ engine, title }) => {
  test.each(["invoices", "schema_migrations"])(
    "a foreign table %s, with no ledger, is refused",
    async (table) => {
      await db[engine](TABLE[engine](table));
      await expectRefusal(new RegExp(`^${title} at \\S+ has objects \\(${table}\\) but no migration ledger`));
    },
  );

  test("an edited migration is refused", async () => {
    await db.migrate();
    await addToBoth();
    const [first] = await namesOf(engine);
    await appendFile(join(db.directory, engine, `${first}.sql`), "-- An afterthought.\n");
    await expectRefusal(new RegExp(`^${title} at \\S+ ran migration ${first}, which has been edited since`));
  });

  test("a ledger from a newer release is refused", async () => {
    const newer = await db.add(engine, TABLE[engine]("newer"));
    await db.migrate();
    await rm(newer.path);
    const other = engine === "postgres" ? "clickhouse" : "postgres";
    await db.add(other, TABLE[other]("added"));
    await expectRefusal(
      new RegExp(`^${title} at \\S+ was migrated by a newer release \\(it has ${newer.name}\\)`),
    );
  });

  test("a migration that fails half way is named, and resumes once it is mended", async () => {
    const { name, path } = await db.add(engine, `${TABLE[engine]("half")}SELECT no_such_function();\n`);
    await expect(db.migrate()).rejects.toThrow(
      new RegExp(`^${name} failed on ${title} at .*no_such_function.*$`),
    );
    expect(await ledgerOf(engine)).not.toContain(name);

    await writeFile(path, TABLE[engine]("half") + TABLE[engine]("whole"));
    expect((await db.migrate())[engine]).toEqual([name]);
    expect(await db[engine]("SELECT * FROM whole")).toEqual([]);
  });
});

test("ClickHouse's very first migration resumes too, though it left a table", async () => {
  const names = await namesOf("clickhouse");
  const path = join(db.directory, "clickhouse", `${names[0]}.sql`);
  const original = await readFile(path, "utf8");
  await appendFile(path, "SELECT no_such_function();\n");
  await expect(db.migrate()).rejects.toThrow(`${names[0]} failed on ClickHouse`);

  await writeFile(path, original);
  expect(await db.migrate()).toEqual({ postgres: [], clickhouse: names });
});

test("every ClickHouse migration is safe to run twice", async () => {
  await db.migrate();
  const tables = "SELECT create_table_query FROM system.tables WHERE database = currentDatabase() ORDER BY 1";
  const before = await db.clickhouse(tables);
  await db.clickhouse("TRUNCATE TABLE schema_migrations");
  await db.clickhouse("INSERT INTO schema_migrations SELECT 0, 'ledger', '', now()");

  expect((await db.migrate()).clickhouse).toEqual(await namesOf("clickhouse"));
  expect(await db.clickhouse(tables)).toEqual(before);
});
