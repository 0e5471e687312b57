import { CREDENTIAL, Lab, rowsBecome, rowsOf } from "../../support/lab.ts";
import { rookery } from "../../support/process.ts";
import type { Recorded } from "../../support/recording-provider.ts";
import { waitFor } from "../../support/wait.ts";
import { CHAT, CONVERSATIONS, ask, askStreamed, inDatabase, newModel, runsQuery, turnsOf } from "./asking.ts";
import { PROVIDER_KEY, admin, cleanUps, newAgent } from "./world.ts";

const LAPTOP = "00:1b:21:3a:4f:77";
const SWITCH = { ip: "127.91.0.1", name: "hall-switch" };
const PASSWORD = "a long enough password";

const dataOf = ({ results }: Recorded): any =>
  JSON.parse(results.at(-1)!.slice(results.at(-1)!.indexOf("\n{")));

describe("the chat", () => {
  test('"what changed on that port last week?" is answered from the data, and no identifier leaves', async () => {
    const { api, provider } = await newModel("chat-port");
    const lab = new Lab();
    cleanUps.push(() => lab.close());
    const hall = await lab.serve(SWITCH.ip, {
      name: SWITCH.name,
      family: "ios",
      fdb: [{ mac: LAPTOP, port: 3 }],
    });
    await newAgent(api);
    await api.post("/api/apply", { credentials: [CREDENTIAL], devices: [lab.device(SWITCH.ip)] });
    await rowsBecome(api, `in:endpoints mac:${LAPTOP}`, (rows) =>
      expect(rows).toMatchObject([{ port: "Gi1/0/3" }]),
    );
    hall.change({ fdb: [{ mac: LAPTOP, port: 4 }] });
    await rowsBecome(api, "in:endpoint_history port:Gi1/0/4", (rows) => expect(rows).toHaveLength(1));

    // The script knows nothing but what it is sent, as a model would.
    provider.next(
      ({ question }) => runsQuery(`in:endpoints mac:${/^Where is (\S+) plugged/.exec(question)![1]}`),
      (request) => {
        const [row] = dataOf(request).rows;
        return `It is on port ${row.port} of ${row.switch}.`;
      },
      ({ json }) => {
        const [, port, device] = /port (\S+) of (\S+)\.$/.exec(json.messages.at(-2).content)!;
        return { calls: [{ name: "get_port_history", arguments: { device, port } }] };
      },
      (request) => {
        const [change] = dataOf(request).endpoint_changes;
        return `${change.mac} ${change.message}.`;
      },
    );
    const first = await ask(api, `Where is ${LAPTOP} plugged in?`);
    expect(first).toMatchObject({ answer: "It is on port Gi1/0/4 of hall-switch.", cut_short: null });
    expect(await rowsOf(api, first.queries[0])).toMatchObject([{ mac: LAPTOP }]);

    const second = await ask(api, "what changed on that port last week?", first.conversation_id);
    expect(second).toMatchObject({
      conversation_id: first.conversation_id,
      answer: expect.stringMatching(
        /^00:1b:21:3a:4f:77 moved from hall-switch Gi1\/0\/3.* to hall-switch Gi1\/0\/4/,
      ),
      tool_calls: [
        { tool: "get_port_history", arguments: { device: SWITCH.name, port: "Gi1/0/4" }, error: null },
      ],
      queries: expect.arrayContaining([expect.stringMatching(/^in:endpoint_history .*last_7d/)]),
    });
    expect(provider.requests).toHaveLength(4);
    for (const real of [LAPTOP, SWITCH.ip, SWITCH.name])
      expect(provider.received.toLowerCase()).not.toContain(real);
    expect(provider.last.headers.authorization).toBe(`Bearer ${PROVIDER_KEY}`);
    await api.ok("DELETE", `/api/devices/${SWITCH.ip}`);
  });

  test.each(["openai", "anthropic"] as const)(
    "with %s, text and queries stream before the answer ends",
    async (wire) => {
      const { api, provider } = await newModel(`chat-stream-${wire}`, {}, wire);
      const rest = Promise.withResolvers<void>();
      provider.next(
        { text: "Looking.", ...runsQuery("in:partitions") },
        { text: "There is one, and it is ", hold: rest.promise },
      );
      const stream = await askStreamed(api, "How many partitions?");
      await stream.shows("There is one");
      expect(stream.type).toBe("text/event-stream");
      expect([...new Set(stream.events().map(({ name }) => name))]).toEqual(["started", "text", "tool_call"]);
      expect(await turnsOf(api, stream.id)).toMatchObject([{ status: "answering" }]);

      rest.resolve();
      const { name, data } = await stream.ended;
      expect([name, data.answer, stream.text()]).toEqual([
        "done",
        "Looking.\n\nThere is one, and it is ",
        data.answer,
      ]);
      expect(await turnsOf(api, stream.id)).toMatchObject([
        {
          status: "answered",
          answer: data.answer,
          tool_calls: data.tool_calls,
          input_tokens: 22,
          output_tokens: 14,
        },
      ]);
    },
  );

  test("tools have the asker's permissions, and the model is told of a refusal", async () => {
    const { api, provider } = await newModel("chat-rights");
    const audit = async (asker: typeof api) => {
      provider.next(runsQuery("in:audit"), "Done.");
      return (await ask(asker, "Who did what?")).tool_calls[0].error;
    };
    expect(await audit(api)).toBeNull();
    expect(provider.last.results.join()).toContain("assistant.apply");
    expect(await audit(await api.newKey("viewer"))).toMatch(/audit:read/);
    expect(provider.last.results.join()).toMatch(/audit:read/);
    expect(provider.last.results.join()).not.toContain("assistant.apply");

    provider.next(
      {
        calls: [
          { name: "delete_check", arguments: {} },
          { name: "run_query", arguments: "{oops" },
        ],
      },
      "Done.",
    );
    expect((await ask(api, "Tidy up")).tool_calls).toMatchObject([
      { error: expect.any(String) },
      { error: expect.any(String) },
    ]);
    const reader = await api.newKey("viewer", { name: "reader", scopes: ["checks:read"] });
    expect((await reader.send("POST", CHAT, { message: "?" })).status).toBe(403);
  });

  test("a conversation is its owner's alone, and the audit log does not hold the question", async () => {
    const { api } = await newModel("chat-private");
    await api.post("/api/users", { username: "asker", password: PASSWORD, role: "viewer" });
    const owner = await api.signIn("chat-private", "asker", PASSWORD);
    const { conversation_id: id } = await ask(owner, `Is my key ${PROVIDER_KEY} confidential?`);
    const other = (await newModel("chat-private-other")).api;
    for (const stranger of [api, other, admin.with({ "x-tenant": "chat-private" })]) {
      expect(await stranger.list(CONVERSATIONS)).toEqual([]);
      for (const method of ["GET", "DELETE"])
        expect((await stranger.send(method, `${CONVERSATIONS}/${id}`)).status).toBe(404);
      expect((await stranger.send("POST", CHAT, { message: "?", conversation_id: id })).status).toBe(404);
    }

    const again = await api.signIn("chat-private", "asker", PASSWORD);
    expect(await again.list(CONVERSATIONS)).toMatchObject([
      { id, title: "Is my key [secret] confidential?" },
    ]);
    await again.ok("DELETE", `${CONVERSATIONS}/${id}`);
    expect(await again.list(CONVERSATIONS)).toEqual([]);
    const audit = await api.list("/api/audit");
    expect(audit.filter(({ target }) => target === id)).toMatchObject([
      { action: "conversation.delete", actor: "asker" },
      { action: "assistant.ask", actor: "asker", details: { turn: 1, mask: true } },
    ]);
    expect(JSON.stringify(audit)).not.toContain("confidential");
  });

  test("conversations are listed by their last question, and expire", async () => {
    const { api } = await newModel("chat-list");
    const ids = [];
    for (const message of ["one", "two", "three"]) ids.push((await ask(api, message)).conversation_id);
    await ask(api, "again", ids[0]);
    const page = await api.get(`${CONVERSATIONS}?limit=2`);
    const rest = await api.list(`${CONVERSATIONS}?cursor=${page.pagination.next_cursor}`);
    expect([...page.results, ...rest].map(({ title }) => title)).toEqual(["one", "three", "two"]);

    await inDatabase(
      `UPDATE assistant_conversations SET last_asked_at = now() - interval '2 hours' WHERE id = '${ids[1]}'`,
    );
    await api.ok("PATCH", "/api/assistant/settings", { retention: "1h" });
    await waitFor("one to expire", async () => (await api.list(CONVERSATIONS)).length < 3);
    expect((await api.list(CONVERSATIONS)).map(({ title }) => title)).toEqual(["one", "three"]);
  });

  test("a bad question, or one while the chat is off, says why and reaches no provider", async () => {
    const { api, provider } = await newModel("chat-refusals", { chat: false });
    const cases: [object, number, RegExp][] = [
      [{}, 400, /^message: is required/],
      [{ message: " \n" }, 400, /^message: must not be empty/],
      [{ message: "x".repeat(8001) }, 400, /^message: .*8000/],
      [{ message: "?", conversation_id: "1" }, 400, /^conversation_id: must be a UUID/],
      [{ message: "?" }, 409, /^the assistant's chat is off in this tenant; an admin can set `chat: true`/],
    ];
    for (const path of [CHAT, `${CHAT}/stream`])
      for (const [body, status, error] of cases)
        expect(await api.send("POST", path, body)).toMatchObject({
          status,
          body: { error: expect.stringMatching(error) },
        });
    expect(provider.requests).toEqual([]);
  });

  test("`rookery ask` prints the answer without what a terminal would obey, and the queries beside it", async () => {
    const { api, provider } = await newModel("chat-cli");
    provider.next(runsQuery("in:partitions"), "One\u001b[2J\0.\nThat is all.");
    const env = { ROOKERY_URL: api.url, ROOKERY_API_KEY: api.headers.authorization!.slice(7) };
    const { code, stdout, stderr } = await rookery(["ask", "How many?"], env);
    expect([code, stdout]).toEqual([0, "One [2J .\nThat is all.\n"]);
    const [, id] = /^rookery: ran in:partitions.*\nrookery: follow up with --conversation (\S+)\n$/.exec(
      stderr,
    )!;
    const followed = await rookery(["ask", "Sure?", "--conversation", id!, "--format", "json"], env);
    expect(JSON.parse(followed.stdout)).toMatchObject({ answer: "You asked: Sure?", conversation_id: id });
  });

  test("the test of the connection tries settings that are not saved, while the assistant is off", async () => {
    const { api, provider } = await newModel("chat-test", { enabled: false });
    const attempt = (patch?: object) => api.post("/api/assistant/test", patch);
    provider.next({ calls: [{ name: "confirm", arguments: {} }] }, "Hello", { status: 401 });
    expect(await attempt({ model: "another" })).toMatchObject({ ok: true, calls_tools: true });
    expect(provider.last.json.model).toBe("another");
    expect(await attempt()).toMatchObject({ ok: true, calls_tools: false });
    expect(await attempt()).toMatchObject({ ok: false, message: expect.stringContaining("401") });
    expect(await api.get("/api/assistant/settings")).toMatchObject({ enabled: false, model: "some-model" });
    expect(await api.list("/api/audit?limit=1")).toMatchObject([
      { action: "assistant.test", details: { base_url: provider.url("openai"), credential: "model" } },
    ]);
  });
});
