import { createClient } from "@clickhouse/client";
import pg from "pg";
import { Engines, type Limits } from "../../../services/query/engines.ts";
import { run, type Request } from "../../../services/query/run.ts";
import { systemPrincipal } from "../../../shared/contracts/access.ts";
import { serviceParts } from "../service-parts.ts";
import { onClickHouse } from "../engines.ts";
import { rollupInserts } from "../flows.ts";

export type Row = Record<string, any>;
export type QueryBench = Awaited<ReturnType<typeof queryBench>>;
export type AskOptions = Partial<Request> & { limits?: Limits };

/** Writes rows as they are stored, past the services that own them. */
export function tables({ postgresUrl, clickhouseUrl }: { postgresUrl: string; clickhouseUrl: string }) {
  return {
    async intoPostgres(table: string, rows: readonly Row[]) {
      const columns = Object.keys(rows[0]!).join();
      const client = new pg.Client(postgresUrl);
      await client.connect();
      await client
        .query(
          `INSERT INTO ${table} (${columns}) SELECT ${columns} FROM jsonb_populate_recordset(NULL::${table}, $1)`,
          [JSON.stringify(rows)],
        )
        .finally(() => client.end());
    },
    async intoClickHouse(table: string, values: readonly Row[]) {
      const client = createClient({ url: clickhouseUrl });
      const clickhouse_settings = {
        date_time_input_format: "best_effort",
        precise_float_parsing: 1,
      } as const;
      await client
        .insert({ table, values, format: "JSONEachRow", clickhouse_settings })
        .finally(() => client.close());
    },
    async rollUpFlows(tenant: string) {
      for (const insert of rollupInserts(`tenant = '${tenant}'`)) await onClickHouse(clickhouseUrl, insert);
    },
  };
}

/** The query service's code on real, empty engines, inside the test's process. */
export async function queryBench() {
  const parts = await serviceParts();
  const stored = tables(parts.engines);
  const ask = (tenant: string, query: string, { limits, ...more }: AskOptions = {}) =>
    run(new Engines(parts, limits), { query, principal: systemPrincipal(tenant), lane: "people", ...more });

  return {
    ...parts,
    ...stored,
    ask,
    addTenant: (slug: string) => stored.intoPostgres("tenants", [{ slug, name: slug }]),
  };
}
