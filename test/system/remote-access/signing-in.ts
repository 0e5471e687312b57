import { generateKeyPairSync } from "node:crypto";
import ssh2 from "ssh2";
import { newPrivateKey, publicLineOf } from "../../support/ssh-target.ts";
import { auditOf } from "../../support/terminal.ts";
import { admin, closeTerminals, lastAudit, newSite, sshCommand, users, type Site } from "./world.ts";

const password = "the device's own password";
const byPassword = { method: "password" };
const refusedFor = (message: RegExp) => ({
  reason: "authentication_failed",
  message: expect.stringMatching(message),
});
const keysOf = (site: Site, query = ""): Promise<any[]> =>
  admin.list(`/api/remote-access/host-keys?search=${site.ip}]&${query}`);
const hostOf = ({ ip, target }: Site) => `[${ip}]:${target.port}`;
const importKeys = (known_hosts: string) =>
  admin.send("POST", "/api/remote-access/host-keys/import", { known_hosts });
const rsaKey = () =>
  generateKeyPairSync("rsa", { modulusLength: 2048 })
    .privateKey.export({ type: "pkcs1", format: "pem" })
    .toString();

describe("signing in", () => {
  test("with a typed password, of which a wrong one is tried once", async () => {
    const site = await newSite({ methods: ["password"] }, { password });
    const wrong = await site.start(users.ann, byPassword, { password: "a mistyped one" });
    expect(await wrong.outcome()).toMatchObject(refusedFor(/refused the password of deploy/));
    expect(site.target.seen.attempts).toEqual(["none", "password"]);
    await site.open(users.ann, byPassword, { password });
  });

  test("by keyboard-interactive, where the password answers the first question and the user the second", async () => {
    const site = await newSite({ methods: ["password"] }, { password, code: "2718281828" });
    const terminal = await site.start(users.ann, byPassword, { password });
    expect(await terminal.hears("prompt")).toEqual({
      type: "prompt",
      instructions: "Second factor",
      prompts: [{ prompt: "Code: ", echo: true }],
    });
    terminal.send({ type: "answers", answers: ["2718281828"] });
    expect(await terminal.outcome()).toEqual({ type: "ready" });
  });

  test("with typed keys", async () => {
    const locked = ssh2.utils.generateKeyPairSync("ecdsa", {
      bits: 384,
      passphrase: "open sesame",
      cipher: "aes256-ctr",
      rounds: 2,
    });
    const site = await newSite({ methods: ["key"] }, { publicKey: locked.public });
    const outcome = async (typed: object) =>
      (await site.start(users.ann, { method: "key" }, typed)).outcome();
    expect(await outcome({ private_key: locked.private })).toMatchObject(refusedFor(/needs its passphrase/));
    expect(await outcome({ private_key: locked.private, passphrase: "open barley" })).toMatchObject(
      refusedFor(/does not open/),
    );
    expect(await outcome({ private_key: locked.public })).toMatchObject(refusedFor(/must be a private key/));
    expect(await outcome({ password })).toMatchObject(refusedFor(/no private key/));
    expect(await outcome({ private_key: locked.private, passphrase: "open sesame" })).toEqual({
      type: "ready",
    });

    const private_key = rsaKey();
    expect(await outcome({ private_key })).toMatchObject(refusedFor(/refused the key/));
    site.target.options.publicKey = publicLineOf(private_key);
    expect(await outcome({ private_key })).toEqual({ type: "ready" });
  });

  test("with a stored key, for as long as a console rule allows it", async () => {
    const private_key = newPrivateKey();
    const site = await newSite({ methods: ["stored"] }, { publicKey: publicLineOf(private_key) });
    const { name, target } = site;
    expect((await site.request(users.ann, { method: "stored" })).body.error).toMatch(/no credential rule/);
    await admin.post("/api/apply", {
      credentials: [{ name, type: "ssh", username: "deploy", private_key }],
      credential_rules: [
        { name, credential: name, purpose: "console", devices: `hostname:${name}`, ports: [target.port] },
      ],
    });
    expect((await users.ann.get(`/api/remote-access/devices/${name}`)).logins).toEqual([
      { principal: "deploy", port: target.port, method: "stored" },
    ]);

    const terminal = await site.open(users.ann, { method: "stored" });
    const released = (await auditOf(admin, terminal.id)).find(
      ({ action }) => action === "terminal.release_credential",
    );
    expect(released.details).toMatchObject({
      credential_rule: name,
      credential_fingerprint: expect.stringMatching(/^SHA256:/),
    });
    await admin.ok("PATCH", `/api/credential-rules/${name}`, { paused: true });
    expect(await terminal.closed()).toMatchObject({ reason: "access_revoked" });
  });

  test("to an old device takes legacy_algorithms, and a closed port is named", async () => {
    const site = await newSite(
      {},
      { algorithms: { kex: ["diffie-hellman-group14-sha1"], cipher: ["aes128-cbc"] } },
    );
    expect(await (await site.start()).outcome()).toMatchObject({
      reason: "unreachable",
      message: expect.stringMatching(/no matching key exchange/),
    });
    await admin.ok("PATCH", `/api/ssh-policies/${site.name}`, { legacy_algorithms: true });
    await site.open();
    await site.target.close();
    expect(await (await site.start()).outcome()).toMatchObject({
      reason: "unreachable",
      message: expect.stringMatching(/ECONNREFUSED/),
    });
  });
});

describe("a host key", () => {
  test("that has changed is refused before anything is sent, until an admin accepts it", async () => {
    const site = await newSite({ methods: ["password"] }, { password });
    await site.open(users.ann, byPassword, { password });
    const [first] = await keysOf(site);
    expect(first).toMatchObject({ host: hostOf(site), status: "trusted", source: "first_use" });

    await site.replace({ password });
    const refused = await site.start(users.ann, byPassword, { password });
    expect(await refused.outcome()).toMatchObject({ reason: "host_key_changed" });
    expect(site.target.seen.attempts).toEqual([]);
    const [pending] = await keysOf(site, "status=pending");
    expect(pending.replaces).toEqual([first.fingerprint]);

    expect((await users.ann.send("POST", `/api/remote-access/host-keys/${pending.id}/accept`)).status).toBe(
      403,
    );
    const { stdout: listed } = await sshCommand(["host-keys"]);
    expect(listed.split("\n").map((row) => row.split(/ +/))).toContainEqual([
      pending.id,
      "pending",
      "default",
      hostOf(site),
      pending.fingerprint,
    ]);
    expect(listed).not.toContain(first.id);
    expect((await sshCommand(["host-keys", "--all"])).stdout).toMatch(
      new RegExp(`^${first.id} +trusted `, "m"),
    );
    expect(await sshCommand(["accept-host-key", pending.id])).toMatchObject({
      code: 0,
      stdout: `${hostOf(site)} is trusted with ${pending.fingerprint}\n`,
    });
    expect(await lastAudit()).toMatchObject({
      action: "host_key.accept",
      details: { replaced: [first.fingerprint] },
    });
    expect(await keysOf(site)).toMatchObject([{ id: pending.id, status: "trusted" }]);
    await site.open(users.ann, byPassword, { password });
  });

  test("must be imported under known_hosts, may be any of the host's types, and can be revoked", async () => {
    const rsa = rsaKey();
    const site = await newSite({ host_keys: "known_hosts" }, { hostKeys: [newPrivateKey(), rsa] });
    expect(await (await site.start()).outcome()).toMatchObject({ reason: "host_key_unknown" });

    const line = `${hostOf(site)} ${publicLineOf(rsa)}`;
    expect((await importKeys(`${line}\nnonsense`)).body.error).toMatch(/line 2: must be hosts/);
    expect(await keysOf(site, "status=trusted")).toEqual([]);
    // As `ssh-keyscan >` writes it in Windows PowerShell.
    const imported = await sshCommand(["import-host-keys", "-"], Buffer.from(`\ufeff${line}\r\n`, "utf16le"));
    expect(imported).toMatchObject({ code: 0, stdout: "1 imported, 0 unchanged\n" });
    await site.open();

    await importKeys(`@revoked ${line}`);
    expect((await importKeys(line)).body).toMatchObject({ imported: 0, unchanged: 1 });
    await site.replace({ hostKeys: [rsa] });
    expect(await (await site.start()).outcome()).toMatchObject({ reason: "host_key_revoked" });
  });
});

test("the CA rotates in steps, with both keys published in between", async () => {
  const step = (name: string) => admin.send("POST", "/api/remote-access/ca/rotate", { step: name });
  const published = (): Promise<string> => admin.get("/api/remote-access/ca.pub");
  const { body: old, headers } = await admin.send("GET", "/api/remote-access/ca.pub");
  expect([headers.get("content-type"), old]).toEqual([
    "text/plain; charset=utf-8",
    expect.stringMatching(/^ssh-ed25519 \S{68} \S+\n$/),
  ]);
  expect(await (await admin.newTenant("other-ca")).get("/api/remote-access/ca.pub")).not.toContain(
    old.split(" ")[1],
  );
  const site = await newSite();

  expect((await step("activate")).body.error).toBe("the CA cannot activate now; its next step is publish");
  await step("publish");
  await step("cancel");
  expect(await published()).toBe(old);
  await step("publish");
  const both = await published();
  expect(both.split("\n")).toEqual([old.trim(), expect.stringMatching(/^ssh-ed25519/), ""]);
  expect(await sshCommand(["ca"])).toMatchObject({ code: 0, stdout: both });
  await site.open();

  await step("activate");
  expect(await (await site.start()).outcome()).toMatchObject(refusedFor(/must trust the CA/));
  await closeTerminals();
  await site.replace({ trusts: both, hostKeys: site.target.hostKeys });
  await site.open();
  expect(await step("retire")).toMatchObject({
    status: 409,
    body: { error: expect.stringMatching(/valid until/) },
  });
  expect(await sshCommand(["rotate-ca", "retire"])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/valid until/),
  });
  expect(await sshCommand(["rotate-ca", "retire", "--force"])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^STATE .*\nsigning +SHA256:.*\n\nEnrol the devices again/),
  });
  expect(await published()).toBe(both.slice(old.length));
});
