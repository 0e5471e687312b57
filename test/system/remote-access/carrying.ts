import { createHash, randomBytes } from "node:crypto";
import { connect } from "nats";
import { natsOptions } from "../../../shared/bus/connection.ts";
import { auditOf } from "../../support/terminal.ts";
import { waitFor } from "../../support/wait.ts";
import { PASSWORD, admin, engines, newSite, recordOf, users } from "./world.ts";

const MIB = 1024 * 1024;

/** Resolves once a check has gone to the agent and back, on the link that the terminals use. */
async function checkRuns(name: string, host: string, port: number): Promise<void> {
  await admin.post("/api/checks", { name, type: "tcp", host, port, interval: "1h" });
  await waitFor(
    "the check's result",
    async () => (await admin.results(name, "runs=all"))[0]?.status === "OK",
  );
}

describe("a terminal whose hops are on different nodes", () => {
  test("signs in with a certificate, runs commands, resizes, and has each step audited", async () => {
    const site = await newSite({ certificate_ttl: "2m" });
    const terminal = await site.open();
    expect(terminal.messages[0]).toEqual({ type: "banner", text: "Authorised use only\r\n" });
    terminal.type("size\n");
    await terminal.shows("80x24");
    terminal.send({ type: "resize", cols: 132, rows: 43 });
    terminal.type("size\nexit 3\n");
    expect(await terminal.closed()).toEqual({
      type: "closed",
      reason: "exited",
      message: "the shell exited with status 3",
    });
    expect(terminal.text()).toBe("80x24\n132x43\n");

    const certificate = site.target.seen.certificates[0]!;
    expect(certificate).toMatchObject({
      keyId: `rookery:default:ann:${terminal.id}`,
      principal: "deploy",
      extension: "permit-pty",
    });
    expect([180, 181]).toContain(certificate.validBefore - certificate.validAfter);
    await waitFor("the end's record", async () => (await recordOf(terminal.id)).status === "closed");
    const entries = await auditOf(admin, terminal.id);
    expect(entries.map(({ action }) => action.slice("terminal.".length))).toEqual([
      "request",
      "attach",
      "verify_host",
      "certify",
      "open",
      "close",
    ]);
    for (const entry of entries)
      expect(entry).toMatchObject({
        actor: "ann",
        target: site.name,
        outcome: "success",
        source_address: "127.0.0.1",
      });
    expect(entries[1].details).toMatchObject({ agent: "edge", poller: "relay" });
    expect(entries[5].details).toMatchObject({ reason: "exited", duration_ms: expect.any(Number) });
  });

  test("keeps UTF-8 that is split between chunks, and bytes that are no text", async () => {
    const terminal = await (await newSite()).open();
    terminal.type("cat\n");
    await terminal.shows("cat\n");
    const bytes = Buffer.concat([Buffer.from("ü€🐦"), Buffer.of(0, 0xff, 0xc3)]);
    for (const [index, byte] of bytes.entries()) {
      terminal.type(Buffer.of(byte));
      await waitFor("the echo", () => terminal.received() === 5 + index);
    }
    expect(Buffer.concat(terminal.chunks).subarray(4)).toEqual(bytes);
  });

  test("stops a device that floods a browser that does not read, while checks and other terminals go on", async () => {
    const site = await newSite();
    const [flooded, other] = [await site.open(), await site.open()];
    flooded.reads(false);
    flooded.type("yes\n");
    await waitFor("the credit to be used up", () => flooded.received() === 128 * 1024);
    await checkRuns("beside-a-flood", site.ip, site.target.port);
    other.type("echo still here\n");
    await other.shows("still here");
    expect(flooded.received()).toBe(128 * 1024);
    expect(site.target.seen.written).toBeLessThan(5 * MIB);

    flooded.reads(true);
    await checkRuns("beside-a-stream", site.ip, site.target.port);
    await waitFor("more than any buffer holds", () => flooded.received() > 6 * MIB);
    expect(flooded.text().replaceAll("y\n", "")).toMatch(/^y?$/);
  });

  test("holds a huge paste in the browser until the device reads it", async () => {
    const site = await newSite();
    const terminal = await site.open();
    const paste = randomBytes(8 * MIB);
    terminal.type(`sink ${paste.length}\n`);
    await terminal.shows("sinking");
    terminal.type(paste);
    await waitFor("SSH's window to fill", () => terminal.unsent() < 6 * MIB);
    await checkRuns("beside-a-paste", site.ip, site.target.port);
    expect(terminal.unsent()).toBeGreaterThan(3 * MIB);
    site.target.seen.drink();
    await terminal.shows(createHash("sha256").update(paste).digest("hex"));
  });

  test("shows all the output of a shell that has exited before the browser read it", async () => {
    const terminal = await (await newSite()).open();
    terminal.reads(false);
    terminal.type(`spew ${MIB}\n`);
    await waitFor("the credit to be used up", () => terminal.received() === 128 * 1024);
    terminal.reads(true);
    expect(await terminal.closed()).toMatchObject({ reason: "exited" });
    expect([terminal.received(), terminal.text().slice(-8)]).toEqual([MIB + 8, "the end\n"]);
  });

  test("puts nothing readable on the bus", async () => {
    const site = await newSite({ methods: ["password"] }, { password: `${PASSWORD} for SSH` });
    const bus = await connect(natsOptions([engines.natsUrl]));
    const heard: { subject: string; text: string }[] = [];
    bus.subscribe(">", {
      callback: (_, { subject, data }) => heard.push({ subject, text: Buffer.from(data).toString("latin1") }),
    });
    await bus.flush();
    const terminal = await site.open(users.ann, { method: "password" }, { password: `${PASSWORD} for SSH` });
    terminal.type("echo keystrokes\n");
    await terminal.shows("keystrokes");
    await bus.drain();

    const all = heard.map(({ text }) => text).join();
    expect(heard.map(({ subject }) => subject)).toEqual(
      expect.arrayContaining([`terminal.${terminal.id}.api`, `terminal.${terminal.id}.poller`]),
    );
    expect(all).toContain("poller.openTerminal");
    for (const secret of ["for SSH", "keystrokes", btoa("keystrokes\n"), terminal.ticket])
      expect(all).not.toContain(secret);
  });

  test.each<{ name: string; send: string | Buffer; message: RegExp }>([
    { name: "text that is no message", send: "ls", message: /not valid/ },
    {
      name: "an acknowledgement of what it was not sent",
      send: '{"type":"ack","bytes":1}',
      message: /credit/,
    },
    { name: "answers to no question", send: '{"type":"answers","answers":[]}', message: /nothing was asked/ },
    { name: "a size of nothing", send: '{"type":"resize","cols":0,"rows":0}', message: /not valid/ },
    { name: "a message over the limit", send: Buffer.alloc(64 * 1024 + 1), message: /payload/ },
  ])("ends when the browser sends $name", async ({ send, message }) => {
    const terminal = await (await newSite()).open();
    terminal.socket.send(send);
    const record = await waitFor("the end", async () => {
      const found = await recordOf(terminal.id);
      return found.closed_at && found;
    });
    expect(record).toMatchObject({
      close_reason: "protocol_error",
      close_message: expect.stringMatching(message),
    });
  });
});
