import { randomBytes } from "node:crypto";
import { cp, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { migrate, type MigrateOptions } from "../../shared/migrations/migrate.ts";
import { readMigrations } from "../../shared/migrations/ledger.ts";
import { PACKAGE_ROOT } from "../../shared/package-root.ts";
import { dropPostgresDatabase, onClickHouse, onPostgres } from "./engines.ts";
import { removeDirectory, temporaryDirectory } from "./rookery.ts";

export type Engine = "postgres" | "clickhouse";
export type Scratch = Awaited<ReturnType<typeof scratchDatabases>>;

/** Two empty databases on the run's shared servers, and a copy of migrations/ that the test may change. */
export async function scratchDatabases() {
  const shared: Record<Engine, string> = JSON.parse(process.env.TEST_ENGINES!);
  const name = `scratch_${randomBytes(6).toString("hex")}`;
  const directory = await temporaryDirectory();
  await Promise.all([
    cp(join(PACKAGE_ROOT, "migrations"), directory, { recursive: true }),
    onPostgres(shared.postgres, `CREATE DATABASE ${name}`),
    onClickHouse(shared.clickhouse, `CREATE DATABASE ${name}`),
  ]);
  const postgresUrl = new URL(name, shared.postgres).href;
  const clickhouseUrl = new URL(name, shared.clickhouse).href;

  return {
    directory,
    postgresUrl,
    clickhouseUrl,
    postgres: (sql: string) => onPostgres(postgresUrl, sql),
    clickhouse: (sql: string) => onClickHouse(clickhouseUrl, sql),
    migrate: (options: Partial<MigrateOptions> = {}) =>
      migrate({ postgresUrl, clickhouseUrl, directory, ...options }),
    /** Writes the next migration, and gives its name and path. */
    async add(engine: Engine, sql: string) {
      const count = (await readMigrations(join(directory, engine))).length;
      const added = `${String(count + 1).padStart(4, "0")}_added`;
      const path = join(directory, engine, `${added}.sql`);
      await writeFile(path, sql);
      return { name: added, path };
    },
    async drop() {
      await Promise.all([
        removeDirectory(directory),
        dropPostgresDatabase(shared.postgres, name),
        onClickHouse(shared.clickhouse, `DROP DATABASE ${name} SYNC`),
      ]);
    },
  };
}
