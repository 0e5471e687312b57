import fc from "fast-check";
import sql from "sql-template-tag";
import { z } from "zod";
import { trimFormerNames } from "../../../services/assistant/masking/former-names.ts";
import { forgetOldRequests } from "../../../services/assistant/masking/records.ts";
import { NodeMeter } from "../../../shared/cluster/meter.ts";
import { range } from "../../../shared/collections.ts";
import { KEPT_REQUESTS } from "../../../shared/contracts/assistant-requests.ts";
import { Database } from "../../../shared/postgres/database.ts";
import type { Api } from "../../support/api.ts";
import { leaked, mentions, namesOf, textOf, things } from "../../support/identifiers.ts";
import { rowsBecome } from "../../support/lab.ts";
import { ANY_PORTS, portsOf, sendUdp } from "../../support/logs/collecting.ts";
import { startAgent } from "../../support/rookery.ts";
import { ask, inDatabase, newModel, runsQuery } from "./asking.ts";
import { PROVIDER_KEY, admin, cleanUps, engines } from "./world.ts";

const REQUESTS = "/api/assistant/requests";
const tcp = { type: "tcp", port: 9, paused: true };
const addDevice = (api: Api, ip: string, more: object) => api.post("/api/devices", { ip, ...more });

describe("masking", () => {
  test.concurrent.each(["anthropic", "openai"] as const)(
    "%s receives no real identifier over several turns with tools, on either replica",
    async (wire) => {
      const { api, provider } = await newModel(`masking-${wire}`, {}, wire);
      let devices = 0;
      const property = fc.asyncProperty(things, mentions, mentions, async (all, asked, noted) => {
        provider.reset();
        for (const name of namesOf(all)) await addDevice(api, `127.93.0.${++devices}`, { name });
        const ip = `127.93.0.${++devices}`;
        const [question, note] = [textOf(all, asked, true), textOf(all, noted, true).replace(/\s/g, " ")];
        await addDevice(api, ip, { tags: { note: note.slice(0, 250) } });

        const first = await ask(api, question);
        expect(first.answer).toBe(`You asked: ${question}`);
        provider.next(
          (heard) => runsQuery(`in:devices ip:${heard.question}`),
          ({ results }) => results.join(),
        );
        expect((await ask(api, ip, first.conversation_id)).answer).toContain(`"ip":"${ip}"`);
        await ask(api, textOf(all, noted), first.conversation_id);
        expect(leaked([...all, { spellings: [ip] }], provider.received)).toEqual([]);
      });
      await fc.assert(property, { seed: 1, numRuns: 4, endOnFailure: true });
    },
  );

  test.concurrent("names are known from the moment they are added, and after they are gone", async () => {
    const { api, provider } = await newModel("masking-names");
    const agent = await startAgent(api, "perch", "default", ANY_PORTS);
    cleanUps.push(agent.stop);
    await ask(api, "Before any of them.");
    await sendUdp((await portsOf(api)).syslog_udp, "127.93.1.9", "<12>1 - chatter app - - - hello");
    await rowsBecome(api, "in:logs hostname:chatter", (rows) => expect(rows).toHaveLength(1));
    await api.post("/api/apply", {
      checks: [
        { name: "one", host: "probed", ...tcp },
        { name: "two", host: "retargeted", ...tcp },
        { name: "three", type: "http", url: "http://wiki:8080/", paused: true },
      ],
    });
    await addDevice(api, "127.93.1.1", { hostname: "renamed" });
    await addDevice(api, "127.93.1.2", { hostname: "deleted" });
    await api.ok("PATCH", "/api/devices/127.93.1.1", { hostname: "newest.initech.example" });
    await api.post("/api/credentials", { name: "weak", type: "snmp", version: "2c", community: "initech" });
    await api.ok("PATCH", "/api/checks/two", { host: "127.93.1.1" });
    await api.ok("DELETE", "/api/devices/127.93.1.2");
    await api.ok("DELETE", "/api/checks/one");

    const names = "perch chatter probed retargeted wiki renamed deleted newest";
    expect((await ask(api, `${names.toUpperCase()} elsewhere`)).answer).toBe(`You asked: ${names} elsewhere`);
    expect(provider.last.question).toBe(
      `${range(8)
        .map((index) => `host_00${index + 1}`)
        .join(" ")} elsewhere`,
    );

    expect((await ask(api, "newest.initech.example initech")).answer).toBe(
      "You asked: newest.initech.example [secret]",
    );

    const other = await newModel("masking-stranger");
    await ask(other.api, names);
    expect(other.provider.last.question).toBe(names);
    await addDevice(other.api, "127.93.1.1", { hostname: "last" });
    await admin.ok("DELETE", "/api/tenants/masking-stranger");
  });

  test.concurrent("a device's name cannot change the query that it is put into", async () => {
    const { api, provider } = await newModel("masking-quotes");
    const name = '% " in:users';
    await addDevice(api, "127.93.2.1", { name });
    await addDevice(api, "127.93.2.2", { name: "other" });
    provider.next(
      ({ question }) => runsQuery(`in:devices name:${question}`),
      ({ results }) => results.join(),
    );
    const { answer } = await ask(api, name);
    expect(answer.match(/"ip":"[\d.]+"/g)).toEqual(['"ip":"127.93.2.1"']);
    expect(provider.received).not.toContain("in:users");
  });

  test.concurrent(
    "stored secrets are not sent with masking off, and earlier turns are masked once it is on",
    async () => {
      const { api, provider } = await newModel("masking-secrets", { mask: false });
      const secrets = [
        "community-of-the-site",
        "pass phrase of the site",
        "signature-of-the-hook",
        PROVIDER_KEY,
      ];
      await api.post("/api/apply", {
        credentials: [
          { name: "snmp", type: "snmp", version: "2c", community: secrets[0] },
          { name: "web", type: "basic", username: "app", password: secrets[1] },
        ],
        channels: [{ name: "hook", type: "webhook", url: "http://127.0.0.1:9/", secret: secrets[2] }],
      });
      // As it is stored here, it is no leak for the search that ends this file.
      const note = secrets[0]!.toUpperCase().replace("OF", "of");
      await addDevice(api, "127.93.3.1", { hostname: "vault", tags: { note } });
      provider.next(runsQuery("in:devices"), "It is vault.");
      const { conversation_id } = await ask(api, `Who uses ${secrets.join(" or ")}?`);
      expect(provider.last.question).toBe("Who uses [secret] or [secret] or [secret] or [secret]?");
      expect(provider.last.results.join()).toMatch(/vault.*"note":"\[secret\]"/);

      await api.ok("PATCH", "/api/assistant/settings", { mask: true });
      await ask(api, "And?", conversation_id);
      expect(provider.last.raw).toContain("It is host_001.");
      expect((await api.list(REQUESTS)).map(({ masked }) => masked)).toEqual([true, false, false]);
    },
  );

  test.concurrent("an admin reads the very bytes that left, and only the latest are kept", async () => {
    const { api, provider } = await newModel("masking-record");
    provider.next({ status: 400 });
    expect((await api.send("POST", "/api/assistant/chat", { message: "First" })).status).toBe(503);
    const { conversation_id } = await ask(api, "Grüße an 10.9.8.7");

    const [latest, failed] = await api.list(REQUESTS);
    expect(failed).toMatchObject({ outcome: "failed", error: "HTTP 400 Bad Request: scripted failure" });
    const { body, headers, ...facts } = await api.get(`${REQUESTS}/${latest.id}`);
    expect(Buffer.from(body)).toEqual(provider.last.body);
    expect(provider.last.headers).toMatchObject({ ...headers, authorization: `Bearer ${PROVIDER_KEY}` });
    expect(facts).toEqual(latest);
    expect(latest).toMatchObject({
      purpose: "chat",
      subject: conversation_id,
      url: `${provider.url("openai")}/chat/completions`,
      bytes: provider.last.body.length,
      outcome: "answered",
      input_tokens: 11,
    });
    expect(await api.list(`${REQUESTS}?search=IPV4_001`)).toEqual([latest]);
    expect(await api.list(`${REQUESTS}?search=10.9.8.7`)).toEqual([]);
    const readers = [await api.newKey("operator"), admin];
    const replies = await Promise.all(readers.map((each) => each.send("GET", `${REQUESTS}/${latest.id}`)));
    expect(replies.map(({ status }) => status)).toEqual([403, 404]);

    await inDatabase(`
      INSERT INTO assistant_requests (tenant, purpose, provider, model, masked, outcome)
      SELECT 'masking-record', 'test', 'openai', 'm', true, 'withheld' FROM generate_series(3, ${KEPT_REQUESTS.count})`);
    await ask(api, "One more");
    const kept = await api.get(`${REQUESTS}?purpose=chat`);
    expect(kept.results.map(({ outcome }: any) => outcome)).toEqual(["answered", "answered"]);
  });

  test.concurrent("old requests are forgotten, and a former name is kept once", async () => {
    const { api } = await newModel("masking-upkeep");
    await ask(api, "Recent");
    await inDatabase(`
      INSERT INTO assistant_requests (tenant, created_at, purpose, provider, model, masked, outcome)
      VALUES ('masking-upkeep', now() - interval '${KEPT_REQUESTS.days} days', 'test', 'openai', 'm', true, 'sent')`);
    await addDevice(api, "127.93.4.1", { hostname: "ping" });
    for (const hostname of ["pong", "ping", "pong"])
      await api.ok("PATCH", "/api/devices/127.93.4.1", { hostname });

    const db = new Database(engines.postgresUrl, { meter: new NodeMeter("test").for("test"), name: "test" });
    cleanUps.push(() => db.close());
    const formerNames = await db.inTenant("masking-upkeep", async (tx) => {
      await forgetOldRequests(tx);
      await trimFormerNames(tx);
      return tx.column(z.string(), sql`SELECT name FROM former_names ORDER BY name`);
    });
    expect(formerNames).toEqual(["ping", "pong"]);
    expect(await api.list(REQUESTS)).toMatchObject([{ purpose: "chat" }]);
  });
});
