import { join } from "node:path";
import { ClickHouseError } from "@clickhouse/client";
import { afterAll, beforeAll, describe, expect, test } from "@jest/globals";
import { z } from "zod";
import { ClickHouse, type Parameters } from "../../shared/clickhouse/client.ts";
import { CurrentReads } from "../../shared/clickhouse/current-reads.ts";
import { define, inspectClickHouse, planClickHouse } from "../../shared/migrations/clickhouse.ts";
import { MIGRATIONS } from "../../shared/migrations/migrate.ts";
import { startReplicas } from "../support/clickhouse-replicas.ts";
import { onClickHouse } from "../support/engines.ts";
import { waitFor } from "../support/wait.ts";

const METER = { measure: (_: unknown, work: () => any) => work() };
const counted = z.object({ rows: z.number() });

let replicas: Awaited<ReturnType<typeof startReplicas>>;
const clients: ClickHouse[] = [];

beforeAll(async () => {
  replicas = await startReplicas();
});

afterAll(async () => {
  await Promise.all(clients.map((client) => client.close()));
  await replicas.stop();
});

describe("the embedded ClickHouse, with ZooKeeper", () => {
  const ask = (sql: string) => onClickHouse(replicas.embeddedUrl, sql);
  const open = (cluster?: string, database = "rookery", Client = ClickHouse) => {
    clients.push(new Client(new URL(database, replicas.embeddedUrl).href, METER, { cluster }));
    return clients.at(-1)!;
  };

  async function migrate(clickhouse: ClickHouse) {
    const state = await inspectClickHouse(clickhouse, "it");
    for (const { run } of await planClickHouse(clickhouse, state, join(MIGRATIONS, "clickhouse"), Infinity))
      await run();
  }

  /** Has every statement parsed as it is sent. Of them, runs those that need no active replica, on this server. */
  class OneServer extends ClickHouse {
    override async run(sql: string, parameters?: Parameters) {
      await this.rows(z.unknown(), "SELECT formatQuery({sql:String})", { sql });
      if (/^\s*INSERT/.test(sql)) return;
      expect(sql).toContain(" ON CLUSTER 'main'");
      if (!/^\s*ALTER/.test(sql)) await super.run(sql.replace(" ON CLUSTER 'main'", ""), parameters);
    }
  }

  beforeAll(async () => {
    await ask("CREATE DATABASE plain");
    await Promise.all([migrate(open("main", "rookery", OneServer)), migrate(open(undefined, "plain"))]);
  });

  test("the migrations make each table replicated, with the keys and tokens of the plain one", async () => {
    const tablesOf = (database: string) =>
      ask(`
        SELECT name, engine, sorting_key, partition_key,
          extract(engine_full, 'replicated_deduplication_window = (\\\\d+)') AS tokens
        FROM system.tables WHERE database = '${database}' ORDER BY name`);
    const plain = await tablesOf("plain");
    const holdsRows = ({ engine }: any) => !engine.endsWith("View");
    expect(plain).toContainEqual(expect.objectContaining({ name: "results", tokens: "10000" }));
    expect(await tablesOf("rookery")).toEqual(
      plain.map((table) => (holdsRows(table) ? { ...table, engine: `Replicated${table.engine}` } : table)),
    );
    expect(await ask("SELECT replica_path FROM system.replicas ORDER BY table")).toEqual(
      plain.filter(holdsRows).map(({ name }) => ({
        replica_path: `/clickhouse/rookery/main/rookery/${name}/replicas/embedded`,
      })),
    );
    expect((await ask("SHOW CREATE results"))[0].statement).not.toContain("non_replicated");
  });

  test("a restore can drop a replicated table and create it at the same place again", async () => {
    const clickhouse = open("main", "rookery", OneServer);
    for (const columns of ["a UInt8", "a String"]) {
      await define(clickhouse, `CREATE TABLE again (${columns}) ENGINE = MergeTree ORDER BY a`);
      await define(clickhouse, "DROP TABLE IF EXISTS `again` SYNC SETTINGS max_table_size_to_drop = 0");
    }
    expect(await ask("SHOW TABLES LIKE 'again'")).toEqual([]);
  });

  test.each([
    { cluster: "mian", database: "rookery", want: "knows no cluster named mian (it has main, sharded)" },
    { cluster: "sharded", database: "rookery", want: "has 2 shards in the cluster sharded" },
    {
      cluster: undefined,
      database: "rookery",
      want: "has replicated tables; set ROOKERY_CLICKHOUSE_CLUSTER",
    },
    { cluster: "main", database: "plain", want: "has tables that are not replicated; unset" },
    { cluster: "main", database: "rookery", want: "no replica that answered has caught up" },
  ])("the cluster $cluster on $database is refused: $want", async ({ cluster, database, want }) => {
    await expect(inspectClickHouse(open(cluster, database), "it")).rejects.toThrow(want);
  });

  test("a statement is refused by a replica that is not known to have caught up, and then repeated", async () => {
    const clickhouse = open("main");
    const states = ["another", "embedded"].map((name) => ({
      ...{ replica: Buffer.from(name).toString("hex").toUpperCase(), is_readonly: 0, now: 1 },
      ...{ log_max_index: 5, log_pointer: 6, inserts_in_queue: 0, oldest_insert: 0 },
    }));
    const balancer: any = { cluster: "main", rows: () => Promise.resolve(states.splice(0, 1)) };
    let tries = 0;
    const rows = await new CurrentReads(balancer, "results").run((isCurrent) => {
      tries++;
      return clickhouse.rows(counted, `SELECT count() AS rows FROM results FINAL WHERE ${isCurrent}`);
    });
    expect({ rows, tries }).toEqual({ rows: [{ rows: 0 }], tries: 2 });
  });
});

describe("two of Debian's ClickHouse servers behind a load balancer", () => {
  // Rookery's client sends settings that this version does not know.
  async function ask(server: number, body: string): Promise<any[]> {
    const url = `${replicas.serverUrls[server]}/?default_format=JSONEachRow&output_format_json_quote_64bit_integers=0`;
    const answer = await fetch(url, { method: "POST", body });
    const message = await answer.text();
    if (answer.ok) return JSON.parse(`[${message.trim().replaceAll("\n", ",")}]`);
    const type = message.startsWith("Code: 395,") ? "FUNCTION_THROW_IF_VALUE_IS_NON_ZERO" : undefined;
    throw new ClickHouseError({ message, code: "", type });
  }
  let requests = 0;
  const balancer: any = {
    cluster: "main",
    run: (sql: string) => ask(requests++ % 2, sql),
    rows: async (row: z.ZodType, sql: string) => z.array(row).parse(await balancer.run(sql)),
  };

  test("a table reaches both, and a read through the balancer never sees the one that lags", async () => {
    const create =
      "CREATE TABLE IF NOT EXISTS t (a UInt8, rank UInt8) ENGINE = ReplacingMergeTree(rank) ORDER BY a";
    // As a migration that was cut short is run again.
    for (const statement of [create, create, "ALTER TABLE t ADD COLUMN b String"])
      await define(balancer, statement);
    await define(balancer, "INSERT INTO t SELECT 1, 1, 'first'");
    for (const server of [0, 1])
      await waitFor("the row", async () => (await ask(server, "SELECT b FROM t"))[0]?.b === "first");

    await ask(1, "SYSTEM STOP FETCHES");
    await ask(0, "INSERT INTO t SELECT 2, 1, 'second'");
    const count = (where: string) => balancer.rows(counted, `SELECT count() AS rows FROM t WHERE ${where}`);
    for (const first of [0, 1]) {
      requests = first;
      expect(await count("1")).toEqual([{ rows: 2 - first }]);
      const reads = new CurrentReads(balancer, "t");
      expect([await reads.run(count), await reads.run(count)]).toEqual([[{ rows: 2 }], [{ rows: 2 }]]);
    }
  });
});
