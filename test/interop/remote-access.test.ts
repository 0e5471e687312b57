import { readFile, writeFile } from "node:fs/promises";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { fill, newVisit, press, rowsIn, signIn, submit } from "../support/browser.ts";
import { onLoopback } from "../support/loopback.ts";
import { CLIENT_SECRET, signInThroughProvider } from "../support/oidc.ts";
import { files } from "../support/secrets/places.ts";
import { startSshTarget } from "../support/ssh-target.ts";
import { SSHD, keygen, prepareSshd } from "../support/sshd.ts";
import { attach, auditOf } from "../support/terminal.ts";
import { waitFor } from "../support/wait.ts";
import {
  run,
  ACCOUNT,
  search,
  scratch,
  up,
  sshd,
  browser,
  borrowSession,
  visit,
  page,
  user,
  cleanUps,
  newSecret,
  enrol,
  request,
  start,
  allow,
  failures,
  screen,
  command,
} from "./remote-access/world.ts";

test("the playbook enrols a target with both keys of a rotation, and what it writes passes sshd -t", async () => {
  await up.api.post("/api/remote-access/ca/rotate", { step: "publish" });
  const both = await up.api.get("/api/remote-access/ca.pub");
  const trusted = async () =>
    (await run("ssh-keygen", ["-lf", `${sshd.config}.ca`])).stdout.match(/SHA256:\S+/g);
  const fingerprints = async () =>
    (await up.api.get("/api/remote-access/ca")).keys.map((key: any) => key.fingerprint);
  expect(await enrol(sshd, both)).toMatch(/changed=2 .*failed=0/);
  await run(SSHD, ["-t", "-f", sshd.config]);
  expect(await trusted()).toEqual(await fingerprints());

  for (const step of ["activate", "retire"]) await up.api.post("/api/remote-access/ca/rotate", { step });
  const one = await up.api.get("/api/remote-access/ca.pub");
  expect(await enrol(sshd, one)).toMatch(/changed=1 .*failed=0/);
  expect(await enrol(sshd, one)).toMatch(/changed=0 .*failed=0/);
  expect(await trusted()).toEqual(await fingerprints());
  expect(await enrol(sshd, one, { rookery_ssh_ca_path: join(scratch, "other") })).toMatch(
    /already trusts the CAs in/,
  );
  await sshd.start();
});

test("Chromium signs in through the provider, opens a terminal on sshd, and runs commands", async () => {
  const knownHosts = join(scratch, "known_hosts");
  await writeFile(
    knownHosts,
    (await run("ssh-keyscan", ["-H", "-p", String(sshd.port), "127.0.0.1"])).stdout,
  );
  await up.api.post("/api/remote-access/host-keys/import", {
    known_hosts: await readFile(knownHosts, "utf8"),
  });

  await page.context().grantPermissions(["clipboard-read", "clipboard-write"]);
  await signInThroughProvider(page, "tester", "/devices/web-1");
  await borrowSession();
  await page.getByRole("link", { name: "Terminal" }).click();
  await press(page, "Connect");
  await page.getByText("Connected", { exact: true }).waitFor();
  await command("echo $((6 * 7)) grüße", "42 grüße");
  await command(`echo ${newSecret()} | wc -c | sed s/^/length=/`, "length=33");
  expect(sshd.log).toMatch(/Accepted publickey for .* ED25519-CERT .* ID rookery:default:tester:/);

  const rows = await screen().locator("> div").count();
  await page.setViewportSize({ width: 1000, height: 600 });
  const fewer = await waitFor("the screen to shrink", async () => {
    const now = await screen().locator("> div").count();
    return now < rows && now;
  });
  await command("stty size | sed s/^/rows=/", `rows=${fewer} `);

  await page.evaluate(`navigator.clipboard.writeText("mine")`);
  await command(
    String.raw`clear; printf '\033]52;c;${btoa("theirs")}\a\033]8;;${up.url}/healthz\a%s\033]8;;\a\n' $((1110 + 1))`,
    "1111",
  );
  const link = (await screen().getByText("1111").boundingBox())!;
  await page.mouse.click(link.x + 5, link.y + 5, { delay: 50 });
  await command("seq 300000; echo $((2220 + 2))-done", "2222-done");
  expect([await page.evaluate("navigator.clipboard.readText()"), page.context().pages().length]).toEqual([
    "mine",
    1,
  ]);

  await page.keyboard.type("exit 7\n");
  await page.getByText("the shell exited with status 7").waitFor();
  expect(visit.faults).toEqual([]);
});

test("ssh-keygen reads a certificate as it is meant, and the console puts a device's questions", async () => {
  const [password, code] = [newSecret(), newSecret()];
  const target = await startSshTarget("127.0.0.1", { password, code });
  cleanUps.push(target.close);
  await allow("gear", target.port, { methods: ["certificate", "password"] });
  const { id } = await start({ port: target.port });
  const file = join(scratch, "seen-cert.pub");
  await writeFile(
    file,
    `ssh-ed25519-cert-v01@openssh.com ${target.seen.certificates[0]!.blob.toString("base64")}\n`,
  );
  const { keys } = await up.api.get("/api/remote-access/ca");
  const shown = (await run("ssh-keygen", ["-Lf", file])).stdout.replace(/\s+/g, " ");
  expect(shown).toContain(
    `Signing CA: ED25519 ${keys[0].fingerprint} (using ssh-ed25519) Key ID: "rookery:default:tester:${id}"`,
  );
  expect(shown).toMatch(
    new RegExp(
      `user certificate .* Principals: ${ACCOUNT} Critical Options: \\(none\\) Extensions: permit-pty $`,
    ),
  );

  await press(page, "Connect again");
  await page
    .getByLabel("Sign in as")
    .selectOption(`${ACCOUNT} on port ${target.port}, with a typed password`);
  await fill(page, { Password: password });
  await press(page, "Connect");
  await fill(page, { Code: code });
  await submit(page, "Answer");
  await page.getByText("Connected", { exact: true }).waitFor();
  await press(page, "Disconnect");
  await waitFor("the device to be left", () => target.seen.connections.size === 0);
  await up.api.ok("DELETE", "/api/ssh-policies/gear");
});

test("sshd takes a typed key with its passphrase, and a stored one", async () => {
  const passphrase = newSecret();
  const [typed, stored] = [
    await keygen(join(scratch, "typed"), passphrase),
    await keygen(join(scratch, "stored")),
  ];
  await writeFile(join(scratch, "authorized"), typed.public + stored.public);
  const legacy = await prepareSshd(join(scratch, "legacy"), [
    `AuthorizedKeysFile ${join(scratch, "authorized")}`,
  ]);
  cleanUps.push(legacy.stop);
  await legacy.start();
  const { port } = legacy;
  await allow("legacy", port, { methods: ["key", "stored"] });
  await up.api.post("/api/apply", {
    credentials: [{ name: "legacy", type: "ssh", username: ACCOUNT, private_key: stored.private }],
    credential_rules: [
      { name: "legacy", credential: "legacy", purpose: "console", devices: "hostname:web-1", ports: [port] },
    ],
  });
  expect((await start({ port, method: "key" }, { private_key: typed.private, passphrase })).outcome).toEqual({
    type: "ready",
  });
  expect((await start({ port, method: "stored" })).outcome).toEqual({ type: "ready" });
  await up.api.ok("DELETE", "/api/ssh-policies/legacy");
});

test("a wrong principal, a reused ticket and another tenant's device are refused and audited", async () => {
  expect((await request({ principal: "nobody" })).status).toBe(403);
  expect((await failures())[0]).toMatchObject({
    actor: "tester",
    action: "terminal.request",
    details: { principal: "nobody" },
  });

  const { id, ticket, outcome } = await start();
  expect(outcome).toEqual({ type: "ready" });
  expect(await (await attach(user, ticket)).outcome()).toMatchObject({ reason: "ticket_refused" });
  expect((await failures())[0]).toMatchObject({
    action: "terminal.attach",
    details: { session: id, reason: "ticket_reused" },
  });

  const { uid } = await (
    await up.api.newTenant("other")
  ).post("/api/devices", { ip: "127.0.0.1", hostname: "web-1" });
  expect((await request({ device: uid })).status).toBe(404);
  expect((await failures())[0]).toMatchObject({
    action: "terminal.request",
    target: uid,
    details: { reason: "not_found" },
  });
});

test("a certificate that expires on its way is refused by sshd, and audited", async () => {
  const isValid = async () => {
    const [{ certificate_expires_at }] = await up.api.list("/api/remote-access/sessions?limit=1");
    return Date.parse(certificate_expires_at) > Date.now();
  };
  const slow = await onLoopback(
    createServer(async (near) => {
      const far = connect(sshd.port, "127.0.0.1").on("error", () => undefined);
      far.pipe(near.on("error", () => undefined));
      for await (const data of near)
        far.write(await waitFor("the expiry", async () => !(await isValid()) && data));
      far.end();
    }),
  );
  cleanUps.push(slow.close);
  await allow("brief", slow.port, { certificate_ttl: "1s" });
  const { id, outcome } = await start({ port: slow.port });
  expect(outcome).toMatchObject({
    reason: "authentication_failed",
    message: expect.stringMatching(/certificate expired/),
  });
  await waitFor("sshd's reason", () => sshd.log.includes("Certificate invalid: expired"));
  const end = await waitFor("the record", async () =>
    (await auditOf(up.api, id)).find(({ action }) => action === "terminal.close"),
  );
  expect(end).toMatchObject({ outcome: "failure", details: { reason: "authentication_failed" } });
  await up.api.ok("DELETE", "/api/ssh-policies/brief");
});

test("a changed host key is refused and audited, and an admin accepts it in the console", async () => {
  await keygen(sshd.hostKey);
  await sshd.start();
  const [fingerprint] = /SHA256:\S+/.exec((await run("ssh-keygen", ["-lf", sshd.hostKey])).stdout)!;
  await page.reload();
  await press(page, "Connect");
  await page.getByRole("alert").getByText(`has changed to ${fingerprint}`).waitFor();
  expect((await failures()).slice(0, 2)).toMatchObject([
    { action: "terminal.close", details: { reason: "host_key_changed" } },
    { action: "terminal.verify_host", details: { fingerprint } },
  ]);

  const admin = await newVisit(browser, up.url);
  await signIn(admin.page, "admin", up.adminPassword, "/remote-access");
  await rowsIn(admin.page, "Sessions").getByText("Host key changed").waitFor();
  await admin.page.getByRole("link", { name: "Host keys" }).click();
  await press(admin.page, `Review: [127.0.0.1]:${sshd.port}`);
  await submit(admin.page, "Trust key");
  expect((await start()).outcome).toEqual({ type: "ready" });

  await admin.page.getByRole("link", { name: "Policies" }).click();
  await press(admin.page, "New policy");
  await fill(admin.page, { Name: "typed", Devices: "tags.os:linux", Accounts: "ubuntu, root" });
  await admin.page.getByLabel("Groups").first().fill("NOC staff");
  await submit(admin.page, "Create policy");
  expect((await up.api.get("/api/ssh-policies/typed")).grants).toEqual([
    { principals: ["ubuntu", "root"], groups: ["NOC staff"] },
  ]);
  expect([...visit.faults, ...admin.faults]).toEqual([]);
});

test("no secret that these tests used is found anywhere, even in the engines' own files", async () => {
  search.witness.outputs.push({ stdout: "", stderr: sshd.log });
  const known = [
    CLIENT_SECRET,
    up.adminPassword,
    expect.stringMatching(/^rkt_/),
    expect.stringMatching(/^stty/),
  ];
  await search.expectNoLeak(known, { "data directory": files([up.dataDir]) });
});
