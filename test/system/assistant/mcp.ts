import { Api } from "../../support/api.ts";
import { closedPort } from "../../support/loopback.ts";
import { overHttp, overStdio, type McpClient, type Revision } from "../../support/mcp-client.ts";
import { rookery } from "../../support/process.ts";
import { admin, cleanUps } from "./world.ts";

const TOOLS = [
  "run_query",
  "describe_srql",
  "get_device",
  "get_port_history",
  "get_endpoint_timeline",
  "get_topology",
  "get_alert_context",
];
const PASSWORD = "a password for a session";
const LIST = { jsonrpc: "2.0", id: 1, method: "tools/list" };

const settingsOf = ({ url, headers }: Api) => ({
  ROOKERY_URL: url,
  ROOKERY_API_KEY: headers.authorization!.replace("Bearer ", ""),
  ROOKERY_TENANT: headers["x-tenant"] ?? "",
});
const TRANSPORTS = {
  http: overHttp,
  stdio: (api: Api, revision: Revision) => overStdio(settingsOf(api), revision),
};

async function connect(transport: keyof typeof TRANSPORTS, api: Api, revision: Revision): Promise<McpClient> {
  const connected = await TRANSPORTS[transport](api, revision);
  cleanUps.push(() => connected.client.close());
  return connected;
}

const post = (api: Api, body: unknown = LIST) =>
  api.with({ accept: "application/json, text/event-stream" }).send("POST", "/mcp", body);

describe("MCP", () => {
  test.concurrent.each([
    ["http", "2025-11-25"],
    ["http", "2026-07-28"],
    ["stdio", "2025-11-25"],
    ["stdio", "2026-07-28"],
  ] as const)(
    "over %s in revision %s, the official client lists and calls the tools, and another tenant's key sees nothing",
    async (transport, revision) => {
      const [owner, stranger] = (await Promise.all(
        ["a", "b"].map((each) => admin.newTenant(`mcp-${transport}-${revision}-${each}`)),
      )) as [Api, Api];
      if (transport === "http")
        for (const api of [owner, stranger]) await api.post("/api/apply", { assistant: { mcp_http: true } });
      const { uid } = await owner.post("/api/devices", {
        ip: "192.0.2.1",
        hostname: "core-1",
        model: "MX204",
      });
      const viewer = await owner.newKey("viewer");
      const [own, other] = await Promise.all([
        connect(transport, viewer, revision),
        connect(transport, stranger, revision),
      ]);

      expect(own.client.getNegotiatedProtocolVersion()).toBe(revision);
      expect(own.client.getInstructions()).toContain("cannot change anything");
      expect((await own.client.listTools()).tools).toMatchObject(
        TOOLS.map((name) => ({ name, inputSchema: { type: "object" }, annotations: { readOnlyHint: true } })),
      );
      const devices = { query: "in:devices", fields: ["model"] };
      expect(await own.call("run_query", devices)).toMatchObject({
        isError: false,
        data: { total: 1, rows: [{ hostname: "core-1", ip: "192.0.2.1", model: "MX204" }] },
        queries: ["in:devices"],
      });
      expect((await own.call("get_device", { device: uid })).data.device).toMatchObject({ model: "MX204" });
      expect((await own.call("describe_srql")).text).toContain("\ndevices: ");
      expect(await own.call("get_device")).toMatchObject({
        isError: true,
        data: { error: "device: is required; expected text" },
      });
      await expect(own.call("delete_device")).rejects.toMatchObject({ code: -32602 });

      expect((await other.call("run_query", devices)).data).toMatchObject({ total: 0, rows: [] });
      for (const device of [uid, "core-1", "192.0.2.1"]) {
        expect(await other.call("get_device", { device })).toMatchObject({
          isError: true,
          data: { error: `there is no device "${device}"; in:devices lists them` },
        });
      }
      expect([...own.errors, ...other.errors]).toEqual([]);

      const key = (await owner.list("/api/api-keys")).find(({ role }) => role === "viewer");
      await owner.ok("DELETE", `/api/api-keys/${key.id}`);
      const refusal = await own.call("run_query", devices).then(({ text }) => text, String);
      expect(refusal).toMatch(/revoked/);
    },
  );

  test.concurrent(
    "HTTP is off until it is turned on, and takes only a key, from no other origin",
    async () => {
      const api = await admin.newTenant("mcp-guards");
      expect(await post(api)).toMatchObject({
        status: 409,
        body: { error: expect.stringContaining("mcp_http") },
      });
      await api.ok("PATCH", "/api/assistant/settings", { mcp_http: true });
      await api.post("/api/users", { username: "admin", password: PASSWORD, role: "admin" });

      const cases: [string, Api, number][] = [
        ["a key, with no handshake before", api, 200],
        ["the console's own origin", api.with({ origin: api.url }), 200],
        ["another origin", api.with({ origin: "http://example.com" }), 403],
        ["a sandboxed page", api.with({ origin: "null" }), 403],
        ["no key", new Api(api.url), 401],
        ["a session", await api.signIn("mcp-guards", "admin", PASSWORD), 401],
        ["another tenant", api.with({ "x-tenant": "default" }), 403],
        ["a super_admin in a tenant where it is off", admin, 409],
        ["a super_admin in this tenant", admin.with({ "x-tenant": "mcp-guards" }), 200],
        ["a form", api.with({ "content-type": "text/plain" }), 415],
      ];
      for (const [name, client, status] of cases)
        expect([name, (await post(client)).status]).toEqual([name, status]);

      expect((await post(api)).headers.has("mcp-session-id")).toBe(false);
      expect((await post(api, "{")).body.error.code).toBe(-32700);
      expect((await post(api, { ...LIST, params: { pad: "x".repeat(70_000) } })).status).toBe(413);
      expect((await api.send("GET", "/mcp")).status).toBe(405);
      expect((await api.send("GET", "/.well-known/oauth-protected-resource")).status).toBe(404);
    },
  );

  test.concurrent("`rookery mcp` stays up while Rookery is away, and says so", async () => {
    const away = new Api(`http://127.0.0.1:${await closedPort()}`).withKey("rk_none");
    const { client, call } = await connect("stdio", away, "2025-11-25");
    await expect(client.listTools()).rejects.toThrow("cannot reach Rookery");
    expect(await call("get_topology")).toMatchObject({
      isError: true,
      text: expect.stringContaining("cannot reach Rookery"),
    });
  });

  test.concurrent("`rookery mcp` ends with its input, and without a key says what it needs", async () => {
    expect(await rookery(["mcp"], settingsOf(admin), "")).toMatchObject({ code: 0, stdout: "" });
    expect(await rookery(["mcp"], { ROOKERY_URL: admin.url })).toEqual({
      code: 1,
      stdout: "",
      stderr: expect.stringContaining("set ROOKERY_API_KEY"),
    });
  });
});
