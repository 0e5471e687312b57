import { afterAll, beforeAll, expect, test } from "@jest/globals";
import { LeaseKeeper, type Lease } from "../../shared/cluster/leases.ts";
import { range } from "../../shared/collections.ts";
import { takeTurn } from "../../shared/kinds/store.ts";
import { aborted } from "../../shared/loops.ts";
import { Api } from "../support/api.ts";
import { onPostgres } from "../support/engines.ts";
import { Command } from "../support/process.ts";
import { nodeSettings } from "../support/rookery.ts";
import { serviceParts, type ServiceParts } from "../support/service-parts.ts";
import { waitFor } from "../support/wait.ts";

const KEY = "k".repeat(32);

let parts: ServiceParts;
let node: Command;
let admin: Api;

beforeAll(async () => {
  parts = await serviceParts();
  node = new Command(["node"], nodeSettings(parts.engines, KEY));
  admin = new Api((await node.prints(/api on (http[^\s,]+)/))[1]!).withKey(KEY);
});
afterAll(async () => {
  await node.stop();
  await parts.close();
});

/** Thirty paused checks, all on the port that tells which document they came from. */
const documentOf = (port: number) => ({
  checks: range(30).map((index) => ({
    name: `c${index}`,
    type: "tcp",
    host: "127.0.0.1",
    port,
    paused: true,
  })),
});

test("of twenty members that start at once, each shard has one owner at a time", async () => {
  const leases: Lease[] = [];
  const overlaps: number[] = [];
  const work = (lease: Lease) => {
    if (leases.some((each) => each.shard === lease.shard && !each.signal.aborted && each.isCurrent())) {
      overlaps.push(lease.shard);
    }
    leases.push(lease);
    return aborted(lease.signal);
  };
  const keepers = range(20).map(
    () => new LeaseKeeper({ name: "rush", shards: 40, work }, { db: parts.db, log: parts.log, nodeId: "n" }),
  );
  await Promise.all(keepers.map((keeper) => keeper.start()));
  await waitFor("even shares", () => keepers.every(({ held }) => held.length === 2));
  await Promise.all(keepers.map((keeper) => keeper.stop()));

  expect(overlaps).toEqual([]);
  expect(new Set(leases.map(({ shard, fence }) => `${shard}/${fence}`)).size).toBe(leases.length);
});

test("twenty different documents that are applied at once leave one of them, whole", async () => {
  const api = await admin.newTenant("rush");
  await Promise.all(range(20).map((index) => api.post("/api/apply", documentOf(index + 1))));
  const checks = await api.list("/api/checks");
  expect([checks.length, new Set(checks.map(({ port }) => port)).size]).toEqual([30, 1]);
});

test("statuses are read, and another tenant writes, while twenty writes wait behind a long one", async () => {
  const [api, other] = await Promise.all([admin.newTenant("blocked"), admin.newTenant("other")]);
  await api.post("/api/apply", documentOf(1));
  const [started, finish] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
  const longWrite = parts.db.inTenant("blocked", async (tx) => {
    await takeTurn(tx, "blocked", "checks");
    await tx.run("UPDATE checks SET rev = rev + 1; UPDATE check_states SET summary = 'uncommitted'");
    started.resolve();
    await finish.promise;
  });
  await started.promise;

  const writes = Promise.all(range(20).map(() => api.send("POST", "/api/apply", documentOf(2))));
  try {
    await waitFor("writes to be held up", async () => {
      const waiting =
        "SELECT FROM pg_stat_activity WHERE wait_event = 'advisory' AND datname = current_database()";
      return (await onPostgres(parts.engines.postgresUrl, waiting)).length >= 2;
    });
    const paths = ["/api/check-summary", "/api/checks", "/api/checks/c1", "/api/cluster", "/readyz"];
    const reads = await Promise.all(range(10).flatMap(() => paths.map((path) => api.send("GET", path))));
    expect(new Set(reads.map(({ status }) => status))).toEqual(new Set([200]));
    expect((await other.send("POST", "/api/apply", documentOf(3))).status).toBe(200);
  } finally {
    finish.resolve();
    await longWrite;
  }
  expect(new Set((await writes).map(({ status }) => status))).toEqual(new Set([200]));
  expect((await api.get("/api/checks/c1")).port).toBe(2);
});
