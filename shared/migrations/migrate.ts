import { join } from "node:path";
import pg from "pg";
import { ClickHouse } from "../clickhouse/client.ts";
import { RookeryError, messageOf } from "../contracts/errors.ts";
import type { Logger } from "../log.ts";
import { PACKAGE_ROOT } from "../package-root.ts";
import { clientConfig } from "../postgres/database.ts";
import { withoutSecrets } from "../settings.ts";
import { unlessAborted } from "../unless-aborted.ts";
import { inspectClickHouse, planClickHouse } from "./clickhouse.ts";
import type { Step } from "./ledger.ts";
import { planPostgres, prepareAccess, takeMigrationLock } from "./postgres.ts";

export type MigrateOptions = Readonly<{
  postgresUrl: string;
  clickhouseUrl: string;
  dryRun?: boolean;
  directory?: string;
  log?: Logger;
  /** Cuts it short, which the next run mends. */
  signal?: AbortSignal;
}>;

/** The names of the steps that ran, or in a dry run would. */
export type Migrated = Readonly<{ postgres: string[]; clickhouse: string[] }>;

/** A server that never answers must not hold up the start for as long as a migration may take. */
const INSPECT_TIMEOUT_MS = 10_000;

/** Words a driver's failure as one line that begins with `what`. Rookery's own refusals pass as they are. */
async function explained<T>(what: string, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof RookeryError && error.code !== "unavailable") throw error;
    const cause = error instanceof RookeryError ? error.cause : error;
    const [reason = ""] = messageOf(cause).trim().split("\n");
    throw new RookeryError("unavailable", `${what}: ${reason}`, { cause });
  }
}

async function runSteps(where: string, steps: readonly Step[], signal?: AbortSignal): Promise<void> {
  for (const { name, run } of steps) {
    signal?.throwIfAborted();
    await explained(`${name} failed on ${where}`, run);
  }
}

async function planAndRun(options: MigrateOptions, opened: AsyncDisposableStack): Promise<Migrated> {
  const { postgresUrl, clickhouseUrl, log, signal, directory = join(PACKAGE_ROOT, "migrations") } = options;
  const atPostgres = `PostgreSQL at ${withoutSecrets(postgresUrl)}`;
  const atClickHouse = `ClickHouse at ${withoutSecrets(clickhouseUrl)}`;
  const openClickHouse = (timeoutMs?: number): ClickHouse =>
    opened.adopt(new ClickHouse(clickhouseUrl, { measure: (_, work) => work() }, timeoutMs), (each) =>
      each.close(),
    );

  const { client, forPostgres } = await explained(`cannot use ${atPostgres}`, async () => {
    const connected = new pg.Client(clientConfig(postgresUrl, "migrate"));
    connected.on("error", () => undefined); // The statement in flight fails as well.
    opened.defer(() => connected.end());
    await connected.connect();
    await takeMigrationLock(connected, () => log?.info("waiting for another node's look at the databases"));
    return {
      client: connected,
      forPostgres: await planPostgres(connected, atPostgres, join(directory, "postgres")),
    };
  });
  const forClickHouse = await explained(`cannot use ${atClickHouse}`, async () => {
    const state = await inspectClickHouse(openClickHouse(INSPECT_TIMEOUT_MS), atClickHouse);
    return planClickHouse(openClickHouse(), state, join(directory, "clickhouse"));
  });

  if (!options.dryRun) {
    await explained(`cannot use ${atPostgres}`, () => prepareAccess(client));
    await runSteps(atPostgres, forPostgres, signal);
    await runSteps(atClickHouse, forClickHouse, signal);
  }
  return {
    postgres: forPostgres.map(({ name }) => name),
    clickhouse: forClickHouse.map(({ name }) => name),
  };
}

/** Brings both databases up to date. Neither is changed unless both are in a state that this release knows. */
export async function migrate(options: MigrateOptions): Promise<Migrated> {
  const opened = new AsyncDisposableStack();
  try {
    return await unlessAborted(options.signal, () => planAndRun(options, opened));
  } finally {
    await opened.disposeAsync();
  }
}
