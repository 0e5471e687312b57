import { createHash } from "node:crypto";
import { expect, test } from "@jest/globals";
import ssh2 from "ssh2";
import { grantHandlers } from "../../../services/identity/rules/grants.ts";
import { NodeMeter } from "../../../shared/cluster/meter.ts";
import { runQueryFor } from "../../../shared/contracts/query.ts";
import { Database } from "../../../shared/postgres/database.ts";
import type { Api } from "../../support/api.ts";
import { rowsBecome } from "../../support/lab.ts";
import { startTcpTarget } from "../../support/tcp-target.ts";
import { waitFor } from "../../support/wait.ts";
import { cleanUps, engines, newSite } from "./world.ts";

/** The internal actions have no route, so they run here, on the node's database and with its answers to queries. */
function grantsOf(api: Api, tenant: string) {
  const db = new Database(engines.postgresUrl, { meter: new NodeMeter("test").for("test"), name: "test" });
  cleanUps.push(() => db.close());
  const roster = [
    { tenant, partition: "default", name: "east" },
    { tenant, partition: "default", name: "west" },
    { tenant, partition: "default", name: "away", silent_ms: 1 },
    { tenant, partition: "branch", name: "afar" },
    { tenant: "another", partition: "default", name: "alien" },
  ].map((agent) => ({ poller: "node", silent_ms: 0, ...agent }));
  const rpc = async (action: unknown, { query, cursor }: any) =>
    action === runQueryFor ? api.post("/api/query", { query, cursor }) : roster;
  const [match, list] = grantHandlers({ db, rpc } as any).map(
    ({ handle }) =>
      (input: object): any =>
        handle({ tenant, ...input }, undefined as any),
  );
  return { match: match!, list: list! };
}

test.concurrent("a rule allows a secret on the devices in its scope, and on no others", async () => {
  const [{ api }, target] = [await newSite("ruled"), await startTcpTarget()];
  cleanUps.push(() => target.close());
  const rule = {
    name: "wide",
    credential: "token",
    purpose: "inventory",
    devices: "ip:(127.0.0.0/8,192.0.2.0/24) include_deleted:true",
  };
  await api.post("/api/apply", {
    partitions: [{ name: "branch" }],
    credentials: [{ name: "login", type: "ssh", username: "root", password: "the root login" }],
    devices: [
      { ip: "192.0.2.1", tags: { role: "pve" } },
      { ip: "192.0.2.2" },
      { ip: "192.0.2.3" },
      { ip: "192.0.2.1", partition: "branch", tags: { role: "pve" } },
    ],
    discovery: [{ name: "lab", cidr: "127.0.0.1", ping: false, ports: [target.port], approve: "auto" }],
    credential_rules: [
      rule,
      { ...rule, name: "narrow", devices: "tags.role:pve", agent: "west", priority: 1, ports: [8443] },
      {
        ...rule,
        name: "shell",
        credential: "login",
        purpose: "console",
        devices: "in:devices tags.role:pve",
      },
    ],
  });
  await api.post("/api/discovery/lab/run");
  const devices = await rowsBecome(api, "in:devices", (rows) => expect(rows).toHaveLength(5));
  await api.ok("DELETE", "/api/devices/192.0.2.3");

  expect(
    await api.post("/api/credential-rules/preview", await api.get("/api/credential-rules/wide")),
  ).toMatchObject({
    matched: 4,
    in_scope: 2,
    only_discovered: 1,
    other_partition: 1,
    devices: [
      { ip: "192.0.2.1" },
      { ip: "192.0.2.2" },
      { standing: "only_discovered" },
      { partition: "branch" },
    ],
    agents: [{ name: "edge", online: true }],
    warnings: [],
  });
  expect((await api.post("/api/credential-rules/preview", { ...rule, agent: "west" })).warnings).toEqual([
    "the agent west is not in the partition default",
  ]);

  const { match, list } = grantsOf(api, "ruled");
  const ask = async (key: string, purpose: string, port?: number) => {
    const found = await match({
      device_uid: devices.find((device) => device.key === key).uid,
      purpose,
      port,
    });
    return found.allowed
      ? `${found.rule}: ${found.credential.name} through ${found.agents.map(({ name }: any) => name)}`
      : found.reason;
  };
  expect(await ask("192.0.2.1", "inventory")).toBe("narrow: token through west");
  expect(await ask("192.0.2.1", "inventory", 8006)).toBe("wide: token through east,west");
  expect(await ask("192.0.2.1", "console", 22)).toBe("shell: login through east,west");
  expect(await ask("192.0.2.1", "console", 2222)).toMatch(/"shell" allows only port 22$/);
  expect(await ask("192.0.2.2", "console", 22)).toMatch(/^no credential rule/);
  expect(await ask("192.0.2.3", "inventory")).toMatch(/^no credential rule/);
  expect(await ask("192.0.2.1@branch", "console")).toMatch(/is for the partition default/);
  expect(await ask("127.0.0.1", "inventory")).toMatch(/try_discovered off/);

  const granted = async () =>
    (await list({ purpose: "inventory", partition: "default" })).grants.map(
      (each: any) => `${each.rule} ${each.target.ip}`,
    );
  expect(await granted()).toEqual(["narrow 192.0.2.1", "wide 192.0.2.2"]);
  await api.ok("PATCH", "/api/credential-rules/narrow", { paused: true });
  await api.ok("PATCH", "/api/credential-rules/wide", { try_discovered: true });
  expect(await granted()).toEqual(["wide 127.0.0.1", "wide 192.0.2.1", "wide 192.0.2.2"]);
  expect((await api.list("/api/audit"))[0]).toMatchObject({
    action: "credential_rule.update",
    target: "wide",
    details: { fields: ["try_discovered"] },
  });

  const refusal = async (change: object, as = api) =>
    (await as.send("POST", "/api/credential-rules", { ...rule, name: "new", ...change })).body.error;
  expect(await refusal({ purpose: "console" })).toMatch(/is not of type ssh/);
  expect(await refusal({ devices: "in:checks" })).toMatch(/^devices: .*a selection is of devices/);
  expect(await refusal({}, await api.newKey("operator"))).toMatch(/credentials:write/);

  // A check is no way round the rules.
  await api.post("/api/checks", {
    name: "sly",
    type: "http",
    url: `http://127.0.0.1:${target.port}/`,
    credential: "login",
  });
  await waitFor("its refusal", async () =>
    /only a credential rule can use/.test((await api.results("sly", "runs=all"))[0]?.summary),
  );

  const pair = ssh2.utils.generateKeyPairSync("ecdsa", {
    bits: 256,
    passphrase: "open sesame",
    cipher: "aes256-ctr",
    rounds: 2,
  });
  const print = createHash("sha256")
    .update(Buffer.from(pair.public.split(" ")[1]!, "base64"))
    .digest("base64")
    .replace("=", "");
  const change = (fields: object) => api.send("PATCH", "/api/credentials/login", fields);
  for (const [fields, error] of [
    [{ private_key: "no key here" }, /^private_key: must be a private key/],
    [{ private_key: pair.public }, /^private_key: is a public key/],
    [{ private_key: pair.private }, /^passphrase: is required/],
    [{ private_key: pair.private, passphrase: "wrong" }, /^passphrase: does not open/],
    [{ private_key: pair.private, password: "both" }, /^password: cannot be set together/],
  ] as const) {
    expect((await change(fields)).body.error).toMatch(error);
  }
  await change({ private_key: pair.private, passphrase: "open sesame" });
  const { body: shown } = await change({ username: "operator" });
  expect(shown).toMatchObject({ username: "operator", fingerprint: `SHA256:${print}` });
  const exported = await api.get("/api/export");
  expect(JSON.stringify([shown, exported])).not.toMatch(/PRIVATE KEY|sesame|root login/);
  expect((await api.post("/api/apply", exported)).changes).toMatchObject({
    credentials: { unchanged: 2 },
    credential_rules: { unchanged: 3 },
  });
});
