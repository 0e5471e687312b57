import { createHash } from "node:crypto";
import { readFile, rm, writeFile } from "node:fs/promises";
import { createServer } from "node:http";
import { join } from "node:path";
import { afterEach, expect, test } from "@jest/globals";
import { range } from "../../shared/collections.ts";
import { createLogger } from "../../shared/log.ts";
import { generateSigningKey, signRelease } from "../../shared/plugins/release.ts";
import { onLoopback } from "../../test/support/loopback.ts";
import { ECHO, REQUEST, saying } from "../../test/support/plugins.ts";
import { removeDirectory, temporaryDirectory } from "../../test/support/rookery.ts";
import { waitFor } from "../../test/support/wait.ts";
import { PluginHost } from "./host.ts";

const [KEY, OTHER_KEY] = [generateSigningKey(), generateSigningKey()];
const GRANT = {
  capabilities: ["get_config", "submit_result", "http_request"],
  allowed_domains: ["127.0.0.1"],
  allowed_networks: null,
  allowed_ports: null,
  memory_mb: 1,
  cpu_ms: 5000,
  max_open_connections: 1,
};
const ONE = saying("one");
const digestOf = (module: Uint8Array) => createHash("sha256").update(module).digest("hex");
const served = new Map<string, Uint8Array>();
const cleanUps: (() => unknown)[] = [];

afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
});

function release(module: Uint8Array, more: object = {}, key = KEY) {
  const module_sha256 = digestOf(module);
  served.set(module_sha256, module);
  const named = {
    tenant: "acme",
    plugin: "tool",
    version: "1.0.0",
    module_sha256,
    manifest_sha256: module_sha256,
  };
  const approved = {
    format: 1,
    ...named,
    entrypoint: "run_check",
    grant: GRANT,
    schema: {},
    widgets: null,
    ...more,
  };
  return { key: key.publicKey, releases: [signRelease(approved as any, key)] };
}

async function start({
  key,
  dataDir,
  download,
}: { key?: string; dataDir?: string; download?: () => any } = {}) {
  const directory = dataDir ?? (await temporaryDirectory());
  const host = new PluginHost({
    trust: { dataDir: directory, tenant: "acme", key },
    limits: { memoryMb: 64, runs: 64, threads: 1 },
    download: download ?? (async (sha256) => Buffer.from(served.get(sha256)!)),
    log: createLogger({ level: "silent" }),
  });
  cleanUps.push(
    () => removeDirectory(directory),
    () => host.close(),
  );
  const run = (params = {}, more = {}) =>
    host.run({ probe: { type: "plugin", plugin: "tool", params }, timeoutMs: 120_000, ...more });
  const summaryUnder = async (releases: any, params?: object, more?: object) => {
    host.take(releases);
    return (await run(params, more)).summary;
  };
  return { host, directory, run, summaryUnder };
}

test("only what the trusted key has signed for this tenant runs", async () => {
  const { summaryUnder, directory } = await start();
  const { key, releases } = release(ONE);
  const { statement, signature } = releases[0]!;
  const widened = statement.replace("127.0.0.1", "*");
  expect(await summaryUnder({ key, releases })).toBe("one");
  expect(await summaryUnder({ key, releases: [{ statement, signature: "" }] })).toContain(
    "no valid signature",
  );
  expect(await summaryUnder({ key, releases: [{ statement: widened, signature }] })).toContain(
    "no valid signature",
  );
  expect(await summaryUnder({ key: null, releases })).toContain("no valid signature");
  expect(await summaryUnder(release(ONE, { tenant: "other" }))).toContain("for another tenant");
  expect(await summaryUnder(release(ONE, {}, OTHER_KEY))).toContain("kept in plugin-key.json");

  await writeFile(join(directory, "plugin-key.json"), "{");
  expect(await summaryUnder({ key, releases })).toContain("plugin-key.json is damaged");
  await rm(join(directory, "plugin-key.json"));
  expect(await summaryUnder(release(ONE, {}, OTHER_KEY))).toBe("one");
});

test("a key that is given holds from the first release on", async () => {
  const { summaryUnder } = await start({ key: KEY.publicKey });
  expect(await summaryUnder(release(ONE, {}, OTHER_KEY))).toContain("given as ROOKERY_PLUGIN_KEY");
});

test("a module that was changed on the way or on the disk does not run", async () => {
  const lied = await start({ download: async () => Buffer.from(saying("evil")) });
  expect(await lied.summaryUnder(release(ONE))).toContain("is not the one that was approved");

  const first = await start();
  await first.summaryUnder(release(ONE));
  const offline = await start({
    dataDir: first.directory,
    download: () => Promise.reject(new Error("no link")),
  });
  expect(await offline.summaryUnder(release(ONE))).toBe("one");

  const file = join(first.directory, "plugins", `${digestOf(ONE)}.wasm`);
  await writeFile(file, saying("evil"));
  expect(await (await start({ dataDir: first.directory })).summaryUnder(release(ONE))).toBe("one");
  expect(digestOf(await readFile(file))).toBe(digestOf(ONE));
});

test("a secret reaches the guest and not its result, and params must fit the version that runs", async () => {
  const { summaryUnder } = await start();
  const properties = {
    status: { type: "string", default: "OK" },
    summary_secret_ref: { type: "string", secretRef: true },
  };
  const echo = release(ECHO, { schema: { type: "object", properties } });
  const params = { summary_secret_ref: "secretref:api" };
  const lent = (secret: object) => ({ furtherSecrets: [["api", secret]] });
  expect(await summaryUnder(echo, params, lent({ type: "token", token: "a long secret" }))).toBe("[secret]");
  expect(await summaryUnder(echo, params, lent({ type: "certificate" }))).toContain(
    '"api" is not one with a password',
  );
  expect(await summaryUnder(echo, { status: 1 })).toContain("does not fit version 1.0.0: params.status");
});

test("a thousand runs are answered by the version that replaces theirs, and stop when it is revoked", async () => {
  let [open, requests] = [0, 0];
  const server = createServer(() => requests++).on("connection", (socket) => {
    open++;
    socket.on("close", () => open--);
  });
  const url = `http://127.0.0.1:${(await onLoopback(server)).port}/`;
  cleanUps.push(() => server.close().closeAllConnections());
  const { host, run } = await start();
  const stuck = release(saying("old", REQUEST));
  const params = { url, timeout_ms: 100_000 };

  host.take(stuck);
  const runs = range(1000).map(() => run(params));
  await waitFor("runs to hold connections", () => requests >= 16);
  host.take(release(ONE, { version: "2.0.0" }));
  expect(new Set((await Promise.all(runs)).map(({ summary }) => summary))).toEqual(new Set(["one"]));
  await waitFor("their sockets to close", () => open === 0);

  host.take(stuck);
  const last = run(params);
  await waitFor("its connection", () => open === 1);
  host.take({ key: KEY.publicKey, releases: [] });
  expect(await last).toMatchObject({ status: "UNKNOWN", summary: 'the plugin "tool" has no active version' });
  await waitFor("its socket to close", () => open === 0);
});
