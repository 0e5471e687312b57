import { expect, test } from "@jest/globals";
import type { ApiServer } from "../../../cli/simulator/apis/api-server.ts";
import { onPostgres } from "../../support/engines.ts";
import { rowsBecome } from "../../support/lab.ts";
import { Command, rookery } from "../../support/process.ts";
import { nodeSettings } from "../../support/rookery.ts";
import { waitFor } from "../../support/wait.ts";
import {
  admin,
  cleanUps,
  ended,
  engines,
  host,
  KEY,
  named,
  newAgent,
  newNetbox,
  newSite,
  sync,
} from "./world.ts";

/** Keeps a run waiting for its last list. */
function hold(server: ApiServer) {
  const [reached, released] = [Promise.withResolvers<void>(), Promise.withResolvers<undefined>()];
  server.interfere = ({ url }) =>
    url.pathname.includes("prefixes") ? (reached.resolve(), released.promise) : undefined;
  return { reached: reached.promise, release: () => released.resolve(undefined) };
}

test.concurrent("what cannot work is refused when it is saved", async () => {
  const api = await admin.newTenant("refused");
  await api.post("/api/apply", {
    credentials: [
      { name: "token", type: "token", token: "t" },
      { name: "basic", type: "basic", username: "u", password: "p" },
    ],
  });
  const good = {
    name: "ipam",
    type: "netbox",
    url: "https://127.0.0.1:9",
    credential: "token",
    paused: true,
  };
  for (const [change, error] of [
    [{ type: "netbux" }, /^type: must be one of: .*netbox/],
    [{ credential: "basic" }, /^credential: .* is not of type token/],
    [{ credential: "none" }, /^credential: there is no credential/],
    [{ url: "https://user:word@127.0.0.1" }, /^url: must not hold a user/],
    [{ fingerprints: ["ab:cd"] }, /^fingerprints\[0\]: must be a SHA-256 fingerprint/],
    [{ url: "http://127.0.0.1:9", fingerprints: ["ab".repeat(32)] }, /^url: must start with https/],
    [{ query: "in:devices" }, /^query: is not a known key/],
  ] as const) {
    expect((await api.send("POST", "/api/integrations", { ...good, ...change })).body.error).toMatch(error);
  }
  expect((await (await api.newKey("operator")).send("POST", "/api/integrations", good)).status).toBe(403);

  const saved = await api.post("/api/integrations", { ...good, fingerprints: [`sha256:${"ab".repeat(32)}`] });
  expect(saved.fingerprints).toEqual([Array(32).fill("AB").join(":")]);
  await api.ok("PUT", "/api/integrations/ipam", saved);
  expect((await api.post("/api/apply", await api.get("/api/export"))).changes.integrations.unchanged).toBe(1);
  expect((await api.send("DELETE", "/api/credentials/token")).body.error).toMatch(
    /still used by integrations/,
  );
});

test.concurrent("a failure names its cause and raises an alert, and runs never overlap", async () => {
  const { api, agent } = await newSite("failing");
  await api.post("/api/partitions", { name: "branch" });
  await newAgent(api, "afar", "branch");
  const { data, server } = await newNetbox(api, { devices: [host(1), host(2)] });
  await api.post("/api/alert-rules", {
    name: "sync",
    type: "query",
    query: "in:integrations status:failed",
    every: "1s",
  });

  server.interfere = ({ headers }) => ({
    status: 403,
    body: { detail: `No such token: ${headers.authorization}` },
  });
  const failed = await sync(api);
  expect(failed).toMatchObject({
    status: "failed",
    reason: "GET /api/dcim/devices/ answered HTTP 403 Forbidden: No such token: Bearer [secret]",
  });
  await waitFor("the alert", async () =>
    (await api.list("/api/alerts?status=firing")).some(({ rule }) => rule === "sync"),
  );
  await rowsBecome(api, "in:events log_name:integration state:failed", (rows) =>
    expect(rows).toHaveLength(1),
  );

  const client = { ROOKERY_URL: api.url, ROOKERY_API_KEY: api.headers.authorization!.replace("Bearer ", "") };
  expect(await rookery(["integrations", "run", "ipam"], client)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("ended as failed: GET /api/dcim/devices/"),
  });

  let refusals = 2;
  server.interfere = () => (refusals-- > 0 ? { status: 429, headers: { "retry-after": "0" } } : undefined);
  expect(await sync(api)).toMatchObject({ status: "completed", agents: ["edge"] });
  await waitFor("its end", async () =>
    (await api.list("/api/alerts?status=firing")).every(({ rule }) => rule !== "sync"),
  );

  const run = () => api.post("/api/integrations/ipam/run");
  let held = hold(server);
  const first = await run();
  await held.reached;
  const [second, third] = await Promise.all([run(), run()]);
  expect([second.id === first.id, third.id]).toEqual([false, second.id]);
  held.release();
  const [before, after] = [await ended(api, first), await ended(api, second)];
  expect(Date.parse(after.started_at)).toBeGreaterThanOrEqual(Date.parse(before.finished_at));

  [data.devices, held] = [[host(1)], hold(server)];
  const cancelled = await run();
  await held.reached;
  await api.post(`/api/integration-runs/${cancelled.id}/cancel`);
  held.release();
  data.devices = [host(1), host(2)];
  expect((await sync(api)).counts).toMatchObject({ unchanged: 2 });

  held = hold(server);
  const moved = await run();
  await Promise.all([held.reached, newAgent(api, "spare")]);
  await agent.command.stop("SIGKILL");
  held.release();
  expect(await ended(api, moved)).toMatchObject({ status: "completed", agents: ["edge", "spare"] });
});

test("a run whose node dies is finished by another", async () => {
  const other = new Command(["node", "--services", "integrations"], nodeSettings(engines, KEY));
  cleanUps.push(() => other.stop("SIGKILL"));
  const [, id] = await other.prints(/[Nn]ode (\S+) is ready/);
  const { slug } = await waitFor("a shard of its own", async () => {
    const [row] = await onPostgres(
      engines.postgresUrl,
      `SELECT slug FROM leases, (SELECT 'moving-' || generate_series(1, 20) AS slug) AS slugs
       WHERE shard_group = 'integrations' AND starts_with(owner, '${id}') AND hashtext(slug) & 1 = shard`,
    );
    return row as any;
  });
  const { api } = await newSite(slug);
  const held = hold((await newNetbox(api, { devices: [host(1), host(2)] })).server);
  const run = await api.post("/api/integrations/ipam/run");
  await held.reached;
  await other.stop("SIGKILL");
  held.release();
  expect(await ended(api, run)).toMatchObject({
    status: "completed",
    warnings: [expect.stringContaining("another node took over")],
  });
  expect(await named(api)).toEqual(["sw1@192.0.2.1", "sw2@192.0.2.2"]);
});
