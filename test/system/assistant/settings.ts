import { PROVIDER_KEY, admin, newTenantWith } from "./world.ts";

const SETTINGS = "/api/assistant/settings";
const EXAMPLE = `assistant: { enabled: true, provider: openai, base_url: "http://localhost:11434/v1", model: some-model, mask: true }`;
const LOCAL = { base_url: "http://localhost:11434/v1" };
const OFF = { chat: false, alert_summaries: false, report_summaries: false, mcp_http: false };
const none = { created: [], updated: [], deleted: [], unchanged: 0 };

describe("the assistant's settings", () => {
  test("all is off at first; the manual's example turns on the chat and nothing else", async () => {
    const api = await admin.newTenant("settings-example");
    const yaml = api.with({ "content-type": "application/yaml" });
    const apply = async (query = "") => (await yaml.post(`/api/apply?${query}`, EXAMPLE)).changes;

    expect(await apply("dry_run=true")).toEqual({ assistant: { ...none, created: ["assistant"] } });
    expect(await api.get("/api/assistant")).toEqual({ features: OFF, model: null, mask: true });
    expect(await api.get("/api/export")).not.toHaveProperty("assistant");

    expect(await apply()).toEqual({ assistant: { ...none, created: ["assistant"] } });
    expect(await apply()).toEqual({ assistant: { ...none, unchanged: 1 } });
    expect(await api.get("/api/assistant")).toEqual({
      features: { ...OFF, chat: true },
      model: "some-model",
      mask: true,
    });
    const exported = await api.get("/api/export");
    expect(exported.assistant).toEqual(await api.get(SETTINGS));
    expect((await api.post("/api/apply?prune=true", exported)).changes.assistant.unchanged).toBe(1);
  });

  test("a document without them leaves them, and their credential can be neither pruned nor deleted", async () => {
    const api = await newTenantWith("settings-prune", LOCAL);
    await api.post("/api/apply?prune=true", { checks: [], assistant: null });
    expect(await api.get(SETTINGS)).toMatchObject({ enabled: true, mask: true });
    expect((await api.send("POST", "/api/apply?prune=true", { credentials: [] })).body.error).toBe(
      'credential of the stored assistant: the credential "model" would be pruned',
    );
    expect((await api.send("DELETE", "/api/credentials/model")).status).toBe(409);

    const { changes } = await api.post("/api/apply?prune=true", { credentials: [], assistant: {} });
    expect(changes).toMatchObject({
      credentials: { deleted: ["model"] },
      assistant: { updated: ["assistant"] },
    });
    expect((await api.get("/api/assistant")).features).toEqual(OFF);
  });

  test("what is wrong is named, and nothing of the document is written", async () => {
    const api = await admin.newTenant("settings-wrong");
    await api.post("/api/credentials", {
      name: "login",
      type: "basic",
      username: "u",
      password: PROVIDER_KEY,
    });
    const on = { enabled: true, model: "m" };
    const cases: [unknown, RegExp][] = [
      [[{}], /^assistant: expected a mapping/],
      [{ enable: true }, /^assistant\.enable: is not a known key/],
      [{ enabled: true }, /^assistant\.provider: is required while.*\nassistant\.model: is required while/],
      [{ ...on, provider: "openai" }, /^assistant\.base_url: is required for the provider openai/],
      [{ ...on, provider: "anthropic" }, /^assistant\.credential: is required for Anthropic's API/],
      [{ base_url: "localhost:11434" }, /^assistant\.base_url: must be an http/],
      [{ base_url: "http://u:p@localhost" }, /^assistant\.base_url: must not hold a user or password/],
      [{ credential: "gone" }, /^assistant\.credential: there is no credential "gone"/],
      [{ credential: "login" }, /^assistant\.credential: the credential "login" is not of type token/],
      [{ max_rounds: 21 }, /^assistant\.max_rounds: must be a whole number from 1 to 20/],
    ];
    for (const [assistant, error] of cases) {
      const reply = await api.send("POST", "/api/apply", { partitions: [{ name: "more" }], assistant });
      expect(reply).toMatchObject({ status: 400, body: { error: expect.stringMatching(error) } });
    }
    expect(await api.list("/api/partitions")).toHaveLength(1);
  });

  test("only an admin reads or changes them, and the audit log has the new values", async () => {
    const api = await newTenantWith("settings-roles", LOCAL);
    const operator = await api.newKey("operator");
    expect((await operator.send("GET", SETTINGS)).status).toBe(403);
    expect((await operator.send("POST", "/api/apply", { assistant: {} })).status).toBe(403);
    expect(await operator.get("/api/export")).not.toHaveProperty("assistant");

    await api.ok("PATCH", SETTINGS, { mask: false, credential: null, mcp_http: true, enabled: false });
    expect((await operator.get("/api/assistant")).features).toEqual({ ...OFF, mcp_http: true });
    const [entry] = await api.list("/api/audit?limit=1");
    expect([entry.action, entry.details]).toEqual([
      "assistant.update",
      { mask: false, credential: null, mcp_http: true, enabled: false },
    ]);
  });
});
