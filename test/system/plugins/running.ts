import { readFile, readdir } from "node:fs/promises";
import { createServer } from "node:https";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import type { TLSSocket } from "node:tls";
import { expect, test } from "@jest/globals";
import { createAuthority, createIdentity } from "../../../cli/demo/servers/authority.ts";
import { connectNats } from "../../../shared/bus/connection.ts";
import { createLogger } from "../../../shared/log.ts";
import { onPostgres } from "../../support/engines.ts";
import { onLoopback } from "../../support/loopback.ts";
import { ECHO, REQUEST, bundle, saying } from "../../support/plugins.ts";
import { resultsAfter, stepsOf } from "../../support/results.ts";
import { startTcpTarget } from "../../support/tcp-target.ts";
import { waitFor } from "../../support/wait.ts";
import { admin, check, cleanUps, engines, inbox, newAgent, node, publish, rows, says } from "./world.ts";

test.concurrent(
  "a plugin's checks go round the agents that allow plugins, and page by condition",
  async () => {
    const api = await admin.newTenant("paged");
    await Promise.all([
      newAgent(api, "east"),
      newAgent(api, "west"),
      newAgent(api, "plain", { ROOKERY_PLUGIN_MEMORY_MB: "0" }),
      publish(api, bundle("echo", ECHO)),
    ]);
    const well = {
      status: "OK",
      summary: "<b>well</b>",
      perfdata: "'queue depth'=7;10;20",
      display: [{ widget: "sparkline", data: { values: [1, 2] } }],
      events: [{ message: "started", severity: "High" }],
    };
    await api.post("/api/apply", {
      checks: [check("queue", "echo", { params: well })],
      channels: [inbox.channel("paged")],
      alert_rules: [{ name: "slow", type: "check_status", for: "1h", channels: ["ops"] }],
    });

    expect(await says(api, "queue", /<b>well/)).toMatchObject({
      metrics: { queue_depth: 7, plugin_memory_bytes: 65_536, plugin_network_calls: 0 },
      report: {
        version: "1.0.0",
        scales: { queue_depth: { warn: 10, crit: 20 } },
        widgets: [{ values: [1, 2] }],
      },
    });
    const agents = async () =>
      new Set((await api.results("queue")).flatMap(({ agent_id }) => agent_id ?? []));
    await waitFor("both agents to have run it", async () => (await agents()).size > 1);
    expect([...(await agents())].sort()).toEqual(["east", "west"]);
    expect((await api.get("/api/checks/queue/history")).points.at(-1).metrics.queue_depth.avg).toBe(7);

    const turn = (params: object) => api.ok("PUT", "/api/checks/queue", check("queue", "echo", { params }));
    const pages = () =>
      inbox.bodies("paged").map(({ status, alerts }) => `${status} ${alerts[0].labels.condition}`);
    await turn({ status: "CRITICAL", summary: "full", alert_hint: true, condition_id: "disk" });
    await inbox.gets("paged", 1);
    await turn({ status: "CRITICAL", summary: "gone", alert_hint: true, condition_id: "link" });
    await inbox.gets("paged", 2);
    await turn({ status: "OK", summary: "back", condition_id: "link" });
    await inbox.gets("paged", 4);
    expect([...pages().slice(0, 2), ...pages().slice(2).sort()]).toEqual([
      "firing disk",
      "firing link",
      "resolved disk",
      "resolved link",
    ]);
    expect((await rows(api, "in:events log_name:plugin"))[0]).toMatchObject({
      message: "started",
      severity: "High",
      check: "queue",
    });
    await api.ok("DELETE", "/api/checks/queue");
  },
);

test.concurrent(
  "an agent follows approval, replacement, rollback and revocation, and checks each signature",
  async () => {
    const api = await admin.newTenant("versions");
    const [agent, target] = await Promise.all([newAgent(api, "edge"), startTcpTarget()]);
    cleanUps.push(target.close);
    await api.post("/api/plugins", bundle("tool", saying("one")));
    await api.post("/api/apply", { checks: [check("tool", "tool"), target.check("steady")] });
    await says(api, "tool", /"tool" has no active version/);
    await publish(api, bundle("tool", saying("one")));
    await says(api, "tool", /^one$/);

    // The object store is a cache, so nothing is lost with it.
    const nats = await connectNats([engines.natsUrl], createLogger({ level: "silent" }));
    await nats.manager.streams.delete("OBJ_plugins");
    await nats.connection.close();
    const from = Date.now();
    await publish(api, bundle("tool", saying("never", "(loop (br 0))"), { version: "2.0.0" }), {
      cpu_ms: 100,
    });
    expect(await says(api, "tool", /CPU budget of 100 ms/)).toMatchObject({ status: "UNKNOWN" });
    const steady = await resultsAfter(api, "steady", from, 3);
    expect([stepsOf(steady), steady.filter(({ status }) => status !== "OK")]).toEqual([[1000], []]);

    await api.post("/api/plugins/tool/rollback");
    await says(api, "tool", /^one$/);
    await api.post("/api/plugins/tool/versions/1.0.0/revoke");
    await says(api, "tool", /"tool" has no active version/);
    await waitFor(
      "its modules to be deleted",
      async () => (await readdir(join(agent.dataDir, "plugins"))).length === 0,
    );

    // Whoever can write to the database, but has no key, can widen no grant.
    await onPostgres(
      engines.postgresUrl,
      `UPDATE plugin_versions SET statement = replace(statement, '"cpu_ms":100', '"cpu_ms":900') WHERE tenant = 'versions'`,
    );
    await api.post("/api/plugins/tool/rollback");
    await says(api, "tool", /is refused: its approval has no valid signature/);
    expect(JSON.parse(await readFile(join(agent.dataDir, "plugin-key.json"), "utf8"))).toEqual(
      await api.get("/api/plugin-key"),
    );
    await api.post("/api/apply?prune=true", { checks: [] });
  },
);

test.concurrent(
  "a selection gives each device a run, with secrets by reference and a client certificate",
  async () => {
    const api = await admin.newTenant("secret");
    const authority = await createAuthority("Test CA", 1);
    const [own, client] = await Promise.all([
      createIdentity(authority, ["127.0.0.1"], 1),
      createIdentity(undefined, ["client"], 1),
    ]);
    const seen: object[] = [];
    const server = createServer(
      { ...own, requestCert: true, rejectUnauthorized: false },
      async (request, response) => {
        const client = (request.socket as TLSSocket).getPeerCertificate().subject?.CN;
        seen.push({ client, authorization: request.headers.authorization, body: await text(request) });
        response.end();
      },
    );
    const { port } = await onLoopback(server);
    cleanUps.push(() => server.close().closeAllConnections());

    const schema = { type: "object", properties: { body_secret_ref: { type: "string", secretRef: true } } };
    const zip = bundle("post", saying("sent", REQUEST), {
      schema,
      permissions: { allowed_domains: ["127.0.0.1"] },
    });
    const [agent] = await Promise.all([newAgent(api, "edge"), publish(api, zip)]);
    const certificate = {
      name: "client",
      type: "certificate",
      certificate: client.cert,
      ca: authority.certificate,
    };
    expect(
      (await api.send("POST", "/api/credentials", { ...certificate, private_key: own.key })).body.error,
    ).toBe("private_key: is not the key of this certificate");
    await api.post("/api/apply", {
      credentials: [
        { name: "header", type: "token", token: "token-for-the-header" },
        { name: "param", type: "token", token: "token-for-the-param" },
        { ...certificate, private_key: client.key },
      ],
      devices: [{ ip: "127.0.0.1", tags: { role: "api" } }],
      checks: [
        check("post", "post", {
          devices: "tags.role:api",
          params: { url: `https://{ip}:${port}/`, method: "POST", body_secret_ref: "secretref:param" },
          credential: "header",
          client_certificate: "client",
          credential_hosts: ["{ip}"],
        }),
      ],
    });
    const result = await says(api, "post@127.0.0.1", /^sent$/);
    expect(result).toMatchObject({ metrics: { plugin_network_calls: 1 }, report: { notes: [] } });
    expect(seen[0]).toEqual({
      client: "client",
      authorization: "Bearer token-for-the-header",
      body: "token-for-the-param",
    });

    await api.post("/api/plugins/post/versions/1.0.0/approve", { grant: { allowed_ports: [] } });
    await waitFor("the narrowed grant to refuse the call", async () =>
      /allowed_ports/.test((await says(api, "post@127.0.0.1", /^sent$/)).report.notes[0]),
    );
    const shown = [
      await api.get("/api/export"),
      await api.list("/api/audit"),
      result,
      node.stderr,
      agent.command.stderr,
    ];
    expect(JSON.stringify(shown)).not.toMatch(/token-for|PRIVATE KEY/);
    await api.ok("DELETE", "/api/checks/post");
  },
);
