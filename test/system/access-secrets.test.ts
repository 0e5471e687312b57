import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { gzipSync, zstdCompressSync } from "node:zlib";
import { freshEngines, onPostgres, type FreshEngines } from "../support/engines.ts";
import { rookery, type Env } from "../support/process.ts";
import { FREE_PORTS, removeDirectory, startUp, temporaryDirectory, type Up } from "../support/rookery.ts";
import { finderOf } from "../support/secrets/finder.ts";
import { SecretSearch } from "../support/secrets/search.ts";
import { waitFor } from "../support/wait.ts";

/** Part of every secret here. */
const MARK = "hush-hush";
const CREDENTIALS = [
  { name: "basic", type: "basic", username: "monitor", password: `${MARK}-1` },
  { name: "token", type: "token", token: `${MARK}-2` },
  { name: "v2", type: "snmp", version: "2c", community: `${MARK}-3` },
  {
    name: "v3",
    type: "snmp",
    version: 3,
    username: "monitor",
    auth_protocol: "sha256",
    auth_password: `${MARK}-4`,
    privacy_protocol: "aes",
    privacy_password: `${MARK}-5`,
  },
];

const received: (string | undefined)[] = [];
const target = createServer(({ headers }, response) => {
  received.push(headers.authorization);
  response.end(headers.authorization);
});
const search = new SecretSearch();
let engines: FreshEngines;
let env: Env;
let up: Up;

const keyIds = async () => new Set((await up.api.list("/api/credentials")).map(({ key_id }) => key_id));
const keyFile = async () => JSON.parse(await readFile(join(up.dataDir, "encryption-key.json"), "utf8"));
/** A dry run compares the secrets that it is given with those that it can decrypt. */
const readable = async () =>
  (await up.api.post("/api/apply?dry_run=true", { credentials: CREDENTIALS })).changes.credentials.unchanged;

beforeAll(async () => {
  await once(target.listen(0, "127.0.0.1"), "listening");
  engines = await freshEngines();
  env = {
    ROOKERY_DATA_DIR: await temporaryDirectory(),
    ROOKERY_NATS_URL: engines.natsUrl,
    ROOKERY_POSTGRES_URL: engines.postgresUrl,
    ROOKERY_CLICKHOUSE_URL: engines.clickhouseUrl,
  };
  up = await startUp([], { ...env, ROOKERY_LOG_LEVEL: "debug" });
  await search.watch(engines, up.api);
  await up.api.post("/api/apply", { credentials: CREDENTIALS });
});
afterAll(async () => {
  await up.stop();
  await Promise.all([engines.drop(), removeDirectory(up.dataDir)]);
  target.close().closeAllConnections();
});

describe("the search for secrets", () => {
  const secret = 'pa"ss wörd/+?>>>~';
  const within = (before: string) => Buffer.from(`${before}${secret}${"!".repeat(200)}`);
  const formsIn = (content: string | Buffer) => finderOf([secret])([content]).map(({ form }) => form);

  test.each<[string, string | Buffer, string]>([
    ["as it is", secret, "plain"],
    ["in JSON", JSON.stringify({ secret }), "JSON"],
    ["in a URL", `/?s=${encodeURIComponent(secret)}`, "URL"],
    ["in a form", String(new URLSearchParams({ secret })), "URL"],
    ["in hex", within("a").toString("hex"), "hex"],
    ["in base64", within("").toString("base64"), "base64"],
    ["in base64, after one byte", within("a").toString("base64"), "base64"],
    ["in base64url, after two", within("ab").toString("base64url"), "base64"],
    ["in zstd, after a label", Buffer.concat([Buffer.from("label"), zstdCompressSync(within("a"))]), "plain"],
    ["in gzip in base64", JSON.stringify({ report: gzipSync(within("a")).toString("base64") }), "plain"],
  ])("finds one %s", (_, content, form) => expect(formsIn(content)).toEqual([form]));

  test("does not find what only starts like one", () => expect(formsIn(secret.slice(0, -1))).toEqual([]));
});

test("a secret reaches its target, and no answer, log or database", async () => {
  const { api } = up;
  const url = `http://127.0.0.1:${(target.address() as AddressInfo).port}/`;
  await api.post("/api/checks", {
    name: "web",
    type: "http",
    url,
    credential: "token",
    expect_body: "absent",
  });
  await waitFor("a result", async () => (await api.results("web", "runs=all")).some(({ missed }) => !missed));
  expect(received).toContain(`Bearer ${MARK}-2`);

  const { key } = await api.post("/api/api-keys", { name: "k", role: "viewer" });
  const replies = [
    await api.send("POST", "/api/users", { username: "sam", password: `${MARK}-password`, role: "viewer" }),
    await api.send("POST", "/api/session", { username: "sam", password: `${MARK}-wrong` }),
    await api.send("POST", "/api/credentials", { ...CREDENTIALS[0], name: "more" }),
    await api.send("PATCH", "/api/credentials/more", { password: `${MARK}-6` }),
    await api.send("PUT", "/api/credentials/more", { type: "token", token: `${MARK}-7` }),
    await api.send("POST", "/api/credentials", {
      name: "bad",
      type: "token",
      token: `${MARK}\n`,
      pasword: MARK,
    }),
    await api.send("POST", "/api/credentials", `{"token": ${MARK}}`),
    await api
      .with({ "content-type": "application/yaml" })
      .send("POST", "/api/credentials", `token: "${MARK}`),
  ];
  expect(replies.map(({ status }) => status)).toEqual([201, 401, 201, 200, 200, 400, 400, 400]);
  await api.signIn("default", "sam", `${MARK}-password`);
  for (const path of ["credentials/v3", "checks/web/results?runs=all"]) await api.get(`/api/${path}`);

  search.witness.learn(MARK, up.adminPassword, (await keyFile()).current);
  await search.expectNoLeak([key, up.apiKey]);
});

test("an update that leaves a secret out keeps it, and one in use cannot be deleted", async () => {
  await up.api.ok("PATCH", "/api/credentials/v3", { username: "monitor" });
  await up.api.ok("PUT", "/api/credentials/basic", await up.api.get("/api/credentials/basic"));
  expect(await readable()).toBe(4);
  expect((await up.api.send("DELETE", "/api/credentials/token")).body).toEqual({
    code: "conflict",
    error: 'the credential "token" is still used by checks; change or delete those first',
  });
});

test("--rotate-key seals all with a new key and forgets the old; a damaged secret does not stop it", async () => {
  const [old] = await keyIds();
  const { current } = await keyFile();
  const sshAuthority = await up.api.get("/api/remote-access/ca.pub");
  await up.stop();
  await onPostgres(
    engines.postgresUrl,
    "UPDATE credentials SET sealed = (SELECT sealed FROM credentials WHERE name = 'token') WHERE name = 'more'",
  );
  up = await startUp(["--rotate-key"], env);

  await up.api.ok("PATCH", "/api/credentials/more", { token: "set again" });
  expect([...(await keyIds())]).toEqual([expect.not.stringMatching(old)]);
  expect(await readable()).toBe(4);
  expect(await up.api.get("/api/remote-access/ca.pub")).toBe(sshAuthority);
  const sealedWith = "SELECT split_part(sealed, '.', 2) AS id FROM ssh_authority_keys";
  expect(await onPostgres(engines.postgresUrl, sealedWith)).toEqual([{ id: [...(await keyIds())][0] }]);
  expect(await keyFile()).toEqual({ current: expect.not.stringMatching(current), previous: [] });
  expect(await up.api.list("/api/audit?search=reseal")).toMatchObject([
    { target: expect.stringMatching(/^4 with/) },
  ]);
});

test("a wrong key is one clear line, and works once the previous key is given with it", async () => {
  const [old] = await keyIds();
  const { current } = await keyFile();
  await up.stop();
  await removeDirectory(up.dataDir);
  const withNewKey = { ...env, ROOKERY_ENCRYPTION_KEY: "ab".repeat(32) };

  const { code, stderr } = await rookery(["up"], { ...withNewKey, ...FREE_PORTS, ROOKERY_LOG_LEVEL: "warn" });
  expect(code).toBe(1);
  expect(stderr.trim().split("\n")).toEqual([
    expect.stringMatching(`sealed with encryption key ${old}, .* ROOKERY_PREVIOUS_ENCRYPTION_KEYS`),
  ]);

  up = await startUp([], { ...withNewKey, ROOKERY_PREVIOUS_ENCRYPTION_KEYS: current });
  expect([...(await keyIds())]).toEqual([expect.not.stringMatching(old)]);
  expect(await readable()).toBe(4);
});
