import { readFile, readdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { connect, type MsgHdrs, type StreamInfo } from "nats";
import { natsOptions } from "../../../shared/bus/connection.ts";
import type { Api } from "../api.ts";
import { onClickHouse, onPostgres } from "../engines.ts";
import { rookery } from "../process.ts";
import type { Content } from "./finder.ts";
import type { Witness } from "./witness.ts";

/** Somewhere that no secret may be. `plant` puts a marker there, which `read` must bring back. */
export type Place = Readonly<{
  plant(marker: string): Promise<unknown>;
  read(): Promise<readonly Content[]>;
}>;

const PLANTED = "PLANTED";

/** Of every command that the file ran. `up` is meant to print the admin's first password, once. */
export function logs({ outputs }: Witness): Place {
  return {
    // It names the command that it does not know.
    plant: (marker) => rookery([marker]),
    read: async () => outputs.flatMap(({ stdout, stderr }) => [stdout.replace(/Password: .*/, ""), stderr]),
  };
}

/** It listens from now on, since a stream forgets what has been consumed. */
export async function streams(url: string): Promise<Place> {
  const bus = await connect({ ...natsOptions([url]), reconnect: false });
  const manager = await bus.jetstreamManager();
  const heard: Content[] = [];
  const keep = ({ subject, data }: { subject: string; data: Uint8Array }, headers?: MsgHdrs) =>
    heard.push(subject, String(headers ?? ""), Buffer.from(data));
  const all = (): Promise<StreamInfo[]> => Array.fromAsync(manager.streams.list());

  await manager.streams.add({ name: PLANTED, subjects: [PLANTED], max_bytes: 4096 });
  const tapped = await all();
  for (const subject of tapped.flatMap(({ config }) => config.subjects))
    bus.subscribe(subject, { callback: (_, message) => keep(message, message.headers) });
  await bus.flush();
  return {
    plant: (marker) => bus.jetstream().publish(PLANTED, marker),
    async read() {
      for (const { config, state } of await all()) {
        if (tapped.some((each) => each.config.name === config.name) || state.messages === 0) continue;
        for (let seq = state.first_seq; seq <= state.last_seq; seq++) {
          const message = await manager.streams.getMessage(config.name, { seq }).catch(() => undefined);
          if (message) keep(message, message.header);
        }
      }
      await bus.drain();
      return heard;
    },
  };
}

export function files(directories: readonly string[]): Place {
  const read = async (directory: string): Promise<Buffer[]> => {
    const entries = await readdir(directory, { recursive: true, withFileTypes: true });
    const contents: Buffer[] = [];
    for (const entry of entries.filter((each) => each.isFile())) {
      // A running process may have removed it meanwhile.
      const content = await readFile(join(entry.parentPath, entry.name)).catch((error) => {
        if (error.code !== "ENOENT") throw error;
      });
      if (content) contents.push(content);
    }
    return contents;
  };
  return {
    plant: (marker) => writeFile(join(directories.at(-1)!, "planted"), marker),
    read: async () => (await Promise.all(directories.map(read))).flat(),
  };
}

/** A key's name goes into its table and the audit log, in a tenant's rows. */
const nameKey = (api: Api, name: string) => api.post("/api/api-keys", { name, role: "viewer" });

async function rowsOf(url: string, tables: readonly string[]): Promise<string[]> {
  const query = tables.map((name) => `SELECT to_jsonb(each)::text AS row FROM ${name} AS each`);
  return (await onPostgres(url, query.join(" UNION ALL "))).map(({ row }) => row);
}

export function auditLog(url: string, api: Api): Place {
  return { plant: (marker) => nameKey(api, marker), read: () => rowsOf(url, ["audit_log"]) };
}

export function postgres(url: string, api: Api): Place {
  const others = "SELECT relid::regclass::text AS name FROM pg_stat_user_tables WHERE relname <> 'audit_log'";
  return {
    plant: (marker) => nameKey(api, marker),
    read: async () =>
      rowsOf(
        url,
        (await onPostgres(url, others)).map(({ name }) => name),
      ),
  };
}

export function clickhouse(url: string): Place {
  const filled = "SELECT name FROM system.tables WHERE database = currentDatabase() AND total_rows > 0";
  return {
    plant: (marker) =>
      onClickHouse(url, `CREATE TABLE planted ENGINE = MergeTree ORDER BY () AS SELECT '${marker}' AS text`),
    async read() {
      const tables = await onClickHouse(url, filled);
      const rows = await Promise.all(tables.map(({ name }) => onClickHouse(url, `SELECT * FROM "${name}"`)));
      return rows.map((each) => JSON.stringify(each));
    },
  };
}

/** All that the file was answered, each tenant's export, and every list and entity of the busiest tenant. */
export function answers(witness: Witness, api: Api, postgresUrl: string): Place {
  const byActivity = `SELECT slug FROM tenants
    ORDER BY (SELECT count(*) FROM audit_log WHERE tenant = slug) DESC, slug`;
  return {
    plant: (marker) => nameKey(api, marker),
    async read() {
      const tenants = (await onPostgres(postgresUrl, byActivity)).map(({ slug }) =>
        api.with({ "x-tenant": slug }),
      );
      for (const tenant of tenants) await tenant.send("GET", "/api/export");
      const busiest = tenants[0]!;
      // Some routes want parameters or a service that the file does not run, so only this one must succeed.
      await busiest.get("/api/audit?limit=10000");
      for (const [path, { get }] of Object.entries<any>((await api.get("/api/openapi.json")).paths))
        if (get && !/\{|stream/.test(path)) await busiest.send("GET", path);
      for (const { name } of (await api.get("/api/query/catalogue")).entities)
        await busiest.send("POST", "/api/query", { query: `in:${name}`, limit: 10_000 });
      return witness.answers;
    },
  };
}
