import { z } from "zod";
import type { ClickHouse } from "../clickhouse/client.ts";
import {
  LEDGER_TABLE,
  isOurLedger,
  ledgerRow,
  pendingMigrations,
  readMigrations,
  type DatabaseState,
  type Migration,
  type Step,
} from "./ledger.ts";

async function namesIn(clickhouse: ClickHouse, query: string): Promise<string[]> {
  return (await clickhouse.rows(z.object({ name: z.string() }), query)).map(({ name }) => name);
}

export async function inspectClickHouse(clickhouse: ClickHouse, where: string): Promise<DatabaseState> {
  const here = "database = currentDatabase()";
  const tables = await namesIn(clickhouse, `SELECT name FROM system.tables WHERE ${here} ORDER BY name`);
  const columns = await namesIn(
    clickhouse,
    `SELECT name FROM system.columns WHERE ${here} AND table = '${LEDGER_TABLE}' ORDER BY position`,
  );
  if (!isOurLedger(columns)) return { where, objects: tables, applied: [] };

  // A node that loses the lock with its connection to PostgreSQL may record a migration a second time.
  const ledger = await clickhouse.rows(
    ledgerRow,
    `SELECT DISTINCT version, name, checksum FROM ${LEDGER_TABLE} ORDER BY version`,
  );
  // Version 0 claims the database before any table exists, so a first migration that was cut short can resume.
  const isClaimed = ledger.some(({ version }) => version === 0);
  return {
    where,
    objects: isClaimed ? [] : tables.filter((name) => name !== LEDGER_TABLE),
    applied: ledger.filter(({ version }) => version > 0),
  };
}

/** A statement ends at a semicolon that ends its line. Lines of comment are left out. */
export function statementsOf(script: string): string[] {
  return script
    .replace(/^[ \t]*--.*$/gm, "")
    .split(/;[ \t]*(?:--.*)?$/m)
    .map((statement) => statement.trim())
    .filter(Boolean);
}

function record(clickhouse: ClickHouse, { version, name, checksum }: Omit<Migration, "sql">): Promise<void> {
  return clickhouse.run(
    `INSERT INTO ${LEDGER_TABLE} SELECT {version:UInt32}, {name:String}, {checksum:String}, now()`,
    { version, name, checksum },
  );
}

async function claim(clickhouse: ClickHouse): Promise<void> {
  await clickhouse.run(`
    CREATE TABLE IF NOT EXISTS ${LEDGER_TABLE}
      (version UInt32, name String, checksum String, applied_at DateTime('UTC'))
    ENGINE = MergeTree ORDER BY version
    SETTINGS fsync_after_insert = 1`);
  await record(clickhouse, { version: 0, name: "ledger", checksum: "" });
}

/** ClickHouse has no transactions, so every statement of a migration must be safe to run twice. */
export async function planClickHouse(
  clickhouse: ClickHouse,
  state: DatabaseState,
  directory: string,
): Promise<Step[]> {
  return pendingMigrations(await readMigrations(directory), state).map((migration, index) => ({
    name: migration.name,
    run: async () => {
      if (index === 0 && state.applied.length === 0) await claim(clickhouse);
      for (const statement of statementsOf(migration.sql)) await clickhouse.run(statement);
      await record(clickhouse, migration);
    },
  }));
}
