import { z } from "zod";
import type { ClickHouse } from "../clickhouse/client.ts";
import { RookeryError, messageOf } from "../contracts/errors.ts";
import {
  LEDGER_TABLE,
  ledgerRow,
  pendingMigrations,
  readMigrations,
  type DatabaseState,
  type Migration,
  type Step,
} from "./ledger.ts";

async function inspect(clickhouse: ClickHouse, where: string): Promise<DatabaseState> {
  const tables = await clickhouse
    .rows(
      z.object({ name: z.string() }),
      "SELECT name FROM system.tables WHERE database = currentDatabase() ORDER BY name",
    )
    .catch((error: unknown) => {
      const cause = error instanceof RookeryError ? error.cause : error;
      const reason = messageOf(cause).trim().split("\n")[0] ?? "";
      throw new RookeryError("unavailable", `cannot use ${where}: ${reason}`, { cause });
    });
  const names = tables.map(({ name }) => name);
  if (!names.includes(LEDGER_TABLE)) return { where, objects: names, applied: [] };

  const rows = await clickhouse.rows(z.unknown(), `SELECT * FROM ${LEDGER_TABLE} ORDER BY 1`);
  const ledger = z.array(ledgerRow).safeParse(rows);
  if (!ledger.success) return { where, objects: names, applied: [] };
  // Version 0 claims the database before any table exists, so a first migration that was cut short can resume.
  const isClaimed = ledger.data.some(({ version }) => version === 0);
  return {
    where,
    objects: isClaimed ? [] : names.filter((name) => name !== LEDGER_TABLE),
    applied: ledger.data.filter(({ version }) => version > 0),
  };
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
  where: string,
  directory: string,
): Promise<Step[]> {
  const state = await inspect(clickhouse, where);
  return pendingMigrations(await readMigrations(directory), state).map((migration, index) => ({
    name: migration.name,
    run: async () => {
      if (index === 0 && state.applied.length === 0) await claim(clickhouse);
      for (const statement of migration.sql.split(/;$/m)) {
        if (statement.trim() !== "") await clickhouse.run(statement);
      }
      await record(clickhouse, migration);
    },
  }));
}
