import { join } from "node:path";
import pg from "pg";
import { ClickHouse } from "../clickhouse/client.ts";
import { RookeryError, messageOf } from "../contracts/errors.ts";
import { PACKAGE_ROOT } from "../package-root.ts";
import { clientConfig } from "../postgres/database.ts";
import { withoutSecrets } from "../settings.ts";
import { planClickHouse } from "./clickhouse.ts";
import type { Step } from "./ledger.ts";
import { planPostgres, prepareAccess } from "./postgres.ts";

export type MigrateOptions = Readonly<{
  postgresUrl: string;
  clickhouseUrl: string;
  dryRun?: boolean;
  directory?: string;
}>;

/** The names of the steps that ran, or in a dry run would. */
export type Migrated = Readonly<{ postgres: string[]; clickhouse: string[] }>;

async function runSteps(where: string, steps: readonly Step[]): Promise<void> {
  for (const { name, run } of steps) {
    await run().catch((cause: unknown) => {
      throw new RookeryError("unavailable", `${name} failed on ${where}: ${messageOf(cause)}`, { cause });
    });
  }
}

/** Brings both databases up to date. Neither is changed unless both are in a state that this release knows. */
export async function migrate(options: MigrateOptions): Promise<Migrated> {
  const { postgresUrl, clickhouseUrl, directory = join(PACKAGE_ROOT, "migrations") } = options;
  const atPostgres = `PostgreSQL at ${withoutSecrets(postgresUrl)}`;
  const atClickHouse = `ClickHouse at ${withoutSecrets(clickhouseUrl)}`;

  const client = new pg.Client(clientConfig(postgresUrl, "migrate"));
  client.on("error", () => undefined); // The statement in flight fails as well.
  await client.connect().catch((cause: unknown) => {
    throw new RookeryError("unavailable", `cannot use ${atPostgres}: ${messageOf(cause)}`, { cause });
  });
  const clickhouse = new ClickHouse(clickhouseUrl, { measure: (_, work) => work() });

  try {
    // One lock for both, held until the connection ends: nodes that start together migrate once.
    await client.query("SELECT pg_advisory_lock(hashtext('rookery migrate'))");
    const forPostgres = await planPostgres(client, atPostgres, join(directory, "postgres"));
    const forClickHouse = await planClickHouse(clickhouse, atClickHouse, join(directory, "clickhouse"));
    if (!options.dryRun) {
      await prepareAccess(client, atPostgres);
      await runSteps(atPostgres, forPostgres);
      await runSteps(atClickHouse, forClickHouse);
    }
    return {
      postgres: forPostgres.map(({ name }) => name),
      clickhouse: forClickHouse.map(({ name }) => name),
    };
  } finally {
    await Promise.all([client.end(), clickhouse.close()]);
  }
}
