import { afterAll, beforeAll } from "@jest/globals";
import { parse } from "csv-parse/sync";
import { rollUp } from "../../../services/recorder/rollups.ts";
import { ClickHouse } from "../../../shared/clickhouse/client.ts";
import { NodeMeter } from "../../../shared/cluster/meter.ts";
import { SERVICE_NAMES } from "../../../shared/contracts/catalogue.ts";
import { Database } from "../../../shared/postgres/database.ts";
import { Api } from "../../support/api.ts";
import { freshEngines, onPostgres, type FreshEngines } from "../../support/engines.ts";
import { Command } from "../../support/process.ts";
import { nodeSettings } from "../../support/rookery.ts";
import { SecretSearch } from "../../support/secrets/search.ts";
import { tables, type Row } from "../../support/srql/engines.ts";
import { waitFor } from "../../support/wait.ts";

const KEY = "k".repeat(32);
export const PROVIDER_KEY = "sk-key0of0the0model0provider00000000";
export const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
/** A midnight whose single results are kept, and one of which only rollups are. */
export const RECENT = (Math.floor(Date.now() / DAY) - 5) * DAY;
export const LONG_AGO = RECENT - 40 * DAY;

export let engines: FreshEngines;
export let admin: Api;
export let stored: ReturnType<typeof tables>;
export const replicas = new Map<string, Command>();
export const search = new SecretSearch();
export const cleanUps: (() => unknown)[] = [];

function startNode(id: string, services: readonly string[]): Command {
  const node = new Command(["node", "--services", services.join(), "--node-id", id], {
    ...nodeSettings(engines, KEY),
    ROOKERY_LOG_LEVEL: "debug",
    ROOKERY_EGRESS_ALLOW: "127.0.0.0/8",
    ROOKERY_PUBLIC_URL: "https://rookery.example.com",
  });
  cleanUps.push(() => node.stop("SIGKILL"));
  return node;
}

beforeAll(async () => {
  engines = await freshEngines();
  stored = tables(engines);
  const node = startNode(
    "core",
    SERVICE_NAMES.filter((name) => name !== "reports"),
  );
  for (const id of ["reports-1", "reports-2"]) replicas.set(id, startNode(id, ["reports"]));
  await Promise.all([node, ...replicas.values()].map((each) => each.prints(/is ready/)));
  admin = new Api(/http:\/\/[\d.:]+/.exec(node.stdout)![0]).withKey(KEY);
  await waitFor("the nodes to know each other", () => admin.get("/api/reports"));
  await search.watch(engines, admin);
});

afterAll(async () => {
  await Promise.all(cleanUps.map((cleanUp) => cleanUp()));
  await engines.drop();
});

export const iso = (time: number) => new Date(time).toISOString();
export const onDatabase = (sql: string) => onPostgres(engines.postgresUrl, sql);
export const idleCheck = (name: string, more: object = {}) => ({
  name,
  type: "tcp",
  host: "127.0.0.1",
  port: 9,
  paused: true,
  ...more,
});

/** Stores rows that have a `slot` as the recorder's sinks do: their hours are pending until they are rolled up. */
export async function record(table: string, rows: readonly Row[]): Promise<void> {
  await stored.intoClickHouse(table, rows);
  const hours = new Set(
    rows.map(({ tenant, slot }) => `('${tenant}', ${Math.floor(Date.parse(slot) / HOUR)})`),
  );
  await onDatabase(`
    INSERT INTO pending_rollups (tenant, hour) VALUES ${[...hours].join()}
    ON CONFLICT (tenant, hour) DO UPDATE SET version = pending_rollups.version + 1`);
}

/** For a service's upkeep, which a test cannot wait for. */
export async function withClients(
  work: (clients: { db: Database; clickhouse: ClickHouse }) => Promise<void>,
) {
  const meter = new NodeMeter("test").for("test");
  const db = new Database(engines.postgresUrl, { meter, name: "test" });
  const clickhouse = new ClickHouse(engines.clickhouseUrl, meter);
  await work({ db, clickhouse }).finally(() => Promise.all([db.close(), clickhouse.close()]));
}

export const rollUpNow = () =>
  withClients(({ db, clickhouse }) => rollUp(db, clickhouse, new AbortController().signal));

export function ended(api: Api, id: string): Promise<any> {
  return waitFor("the run to end", async () => {
    const run = await api.get(`/api/report-runs/${id}`);
    return run.finished_at && run;
  });
}

/** Makes a report that is not saved, which must complete. */
export async function report(api: Api, content: object) {
  const run = await ended(api, (await api.post("/api/report-runs", content)).id);
  if (run.status !== "completed") throw new Error(run.reason);
  const csv = (table = ""): Promise<string> =>
    api.get(`/api/report-runs/${run.id}/csv${table && `?table=${table}`}`);
  return {
    ...run.sections[0],
    run,
    csv,
    html: (): Promise<string> => api.get(`/api/report-runs/${run.id}/html`),
    rows: async (table?: string) => parse<Row>(await csv(table), { columns: true, bom: true, cast: true }),
  };
}
