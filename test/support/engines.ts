import { randomBytes } from "node:crypto";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { ClickHouseLogLevel, createClient } from "@clickhouse/client";
import pg from "pg";
import { z } from "zod";
import { hostEngines } from "./hosted-engines.ts";
import { waitFor } from "./wait.ts";

export type FreshEngines = Readonly<{
  natsUrl: string;
  postgresUrl: string;
  clickhouseUrl: string;
  drop(): Promise<void>;
}>;

const sharedEngines = z.object({ directory: z.string(), postgres: z.url(), clickhouse: z.url() });

/** Empty databases on the run's shared servers, and a NATS server of its own, since stream names are fixed. */
export async function freshEngines(): Promise<FreshEngines> {
  if (!process.env.TEST_ENGINES) throw new Error("freshEngines needs start-engines.js as Jest's globalSetup");
  const shared = sharedEngines.parse(JSON.parse(process.env.TEST_ENGINES));
  const name = `test_${randomBytes(6).toString("hex")}`;
  const natsDir = join(shared.directory, name);

  const [nats] = await Promise.all([
    hostEngines(natsDir, ["nats"]),
    onPostgres(shared.postgres, `CREATE DATABASE ${name}`),
    onClickHouse(shared.clickhouse, `CREATE DATABASE ${name}`),
  ]);
  return {
    natsUrl: nats.urls.nats,
    postgresUrl: new URL(name, shared.postgres).href,
    clickhouseUrl: new URL(name, shared.clickhouse).href,
    async drop() {
      await Promise.all([
        nats.stop().then(() => rm(natsDir, { recursive: true, force: true })),
        dropPostgresDatabase(shared.postgres, name),
        onClickHouse(shared.clickhouse, `DROP DATABASE IF EXISTS ${name} SYNC`),
      ]);
    },
  };
}

/** It is refused while autovacuum is in the database, as only a superuser may end that. */
export function dropPostgresDatabase(serverUrl: string, name: string): Promise<unknown> {
  return waitFor(`${name} to be dropped`, () =>
    onPostgres(serverUrl, `DROP DATABASE IF EXISTS ${name} WITH (FORCE)`),
  );
}

/** Runs one statement on a connection of its own, and gives its rows. */
export async function onPostgres(url: string, sql: string): Promise<any[]> {
  const client = new pg.Client(url);
  client.on("error", () => undefined); // The query is rejected as well.
  await client.connect();
  try {
    return (await client.query(sql)).rows;
  } finally {
    await client.end();
  }
}

/** Runs one statement on a connection of its own, and gives its rows. */
export async function onClickHouse(url: string, query: string): Promise<any[]> {
  const client = createClient({ url, log: { level: ClickHouseLogLevel.OFF } });
  try {
    const { stream } = await client.exec({ query, clickhouse_settings: { default_format: "JSONEachRow" } });
    const lines = (await text(stream)).split("\n").filter(Boolean);
    return lines.map((line) => JSON.parse(line));
  } finally {
    await client.close();
  }
}
