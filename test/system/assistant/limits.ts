import { waitFor } from "../../support/wait.ts";
import {
  CHAT,
  CONVERSATIONS,
  NEVER,
  ask,
  askStreamed,
  inDatabase,
  newModel,
  runsQuery,
  turnsOf,
} from "./asking.ts";
import { admin } from "./world.ts";

const HANGS = { text: "So far, and then ", hold: NEVER };

describe("the bounds of an answer", () => {
  test("a model that only ever calls tools is stopped", async () => {
    const { api, provider } = await newModel("limits-rounds", { max_rounds: 2 });
    provider.script = () => runsQuery("in:partitions");
    expect(await ask(api, "?")).toMatchObject({ cut_short: "rounds", tool_calls: [{}, {}] });
    expect(provider.requests).toHaveLength(3);
    expect(await admin.get("/metrics")).toMatch(
      /^rookery_assistant_answer_duration_seconds_count\{.*outcome="cut_short".*\} 1$/m,
    );
  });

  test("a provider that hangs or refuses fails the turn, and the conversation goes on without it", async () => {
    const { api, provider } = await newModel("limits-failure");
    const { conversation_id } = await ask(api, "first");
    const follow = (message: string) => api.send("POST", CHAT, { message, conversation_id });
    provider.next({ status: 401 });
    expect(await follow("refused")).toMatchObject({
      status: 503,
      body: { error: expect.stringContaining("401") },
    });

    await api.ok("PATCH", "/api/assistant/settings", { timeout: "1s" });
    provider.script = () => NEVER;
    expect(await follow("hung")).toMatchObject({
      status: 503,
      body: { error: expect.stringContaining("after 1s") },
    });
    await provider.last.closed;

    await api.ok("PATCH", "/api/assistant/settings", { timeout: null });
    provider.script = () => "Yes.";
    await ask(api, "last", conversation_id);
    expect(provider.last.json.messages.slice(1).map(({ content }: any) => content)).toEqual([
      "first",
      "You asked: first",
      "last",
    ]);
    expect((await turnsOf(api, conversation_id)).map(({ status }) => status)).toEqual([
      "answered",
      "failed",
      "failed",
      "answered",
    ]);
  });

  test("an asker who goes away ends the request to the provider, on either route", async () => {
    const { api, provider } = await newModel("limits-leave");
    provider.script = () => HANGS;
    const stream = await askStreamed(api, "?");
    await stream.shows("So far");
    stream.leave();
    await provider.last.closed;
    await waitFor("the turn to end", async () => (await turnsOf(api, stream.id))[0].finished_at);
    expect(await turnsOf(api, stream.id)).toMatchObject([
      { status: "cancelled", answer: expect.stringMatching(/^So far/) },
    ]);

    const abort = new AbortController();
    const request = { method: "POST", headers: api.headers, body: '{"message":"?"}', signal: abort.signal };
    fetch(api.url + CHAT, request).catch(() => undefined);
    await waitFor("the request", () => provider.requests[1]);
    abort.abort();
    await provider.last.closed;
  });

  test("so does revoking the key, or deleting the conversation", async () => {
    const { api, provider } = await newModel("limits-revoke");
    provider.script = () => HANGS;
    const { id, key } = await api.post("/api/api-keys", { name: "brief", role: "viewer" });
    const [revoked, deleted] = [await askStreamed(api.withKey(key), "?"), await askStreamed(api, "?")];
    await Promise.all([revoked.shows("So far"), deleted.shows("So far")]);
    await api.ok("DELETE", `/api/api-keys/${id}`);
    await api.ok("DELETE", `${CONVERSATIONS}/${deleted.id}`);
    expect(await revoked.ended).toMatchObject({ name: "error", data: { code: "forbidden" } });
    expect(await deleted.ended).toMatchObject({ name: "error", data: { code: "conflict" } });
    await Promise.all(provider.requests.map(({ closed }) => closed));
  });

  test("turning the assistant off holds from the next round", async () => {
    const { api, provider } = await newModel("limits-off");
    provider.next(async () => {
      await api.ok("PATCH", "/api/assistant/settings", { enabled: false });
      return runsQuery("in:partitions");
    });
    expect((await api.send("POST", CHAT, { message: "?" })).status).toBe(409);
    expect(provider.requests).toHaveLength(1);
  });

  test("the replicas share the limits on questions under way", async () => {
    const { api, provider } = await newModel("limits-busy");
    const release = Promise.withResolvers<void>();
    provider.script = () => ({ text: "Yes.", hold: release.promise });
    const [first, ...others] = await Promise.all(
      [1, 2, 3, 4, 5].map((n) => api.newKey("viewer", { name: `k${n}` })),
    );
    const tries = await Promise.allSettled(Array.from({ length: 7 }, () => askStreamed(first!, "?")));
    const streams = tries.flatMap((each) => (each.status === "fulfilled" ? each.value : []));
    expect(streams).toHaveLength(4);
    expect(String(tries.find((each) => each.status === "rejected")!.reason)).toContain(
      "for this user or key",
    );
    expect(await first!.list(CONVERSATIONS)).toHaveLength(4);
    expect((await first!.send("POST", CHAT, { message: "?", conversation_id: streams[0]!.id })).status).toBe(
      409,
    );

    for (const key of others.slice(1)) for (let n = 0; n < 4; n++) streams.push(await askStreamed(key, "?"));
    expect(await others[0]!.send("POST", CHAT, { message: "?" })).toMatchObject({
      status: 429,
      body: { error: expect.stringMatching(/^16 questions are being answered in this tenant/) },
    });
    release.resolve();
    for (const { ended } of streams) expect((await ended).name).toBe("done");
    expect((await ask(first!, "?", streams[0]!.id)).answer).toBe("Yes.");
  });

  test("a conversation has at most 50 questions, and an owner 200 conversations", async () => {
    const { api } = await newModel("limits-stored");
    const { conversation_id } = await ask(api, "oldest");
    const from = `FROM assistant_conversations, generate_series(2, 200) AS n WHERE id = '${conversation_id}'`;
    await inDatabase(`
      INSERT INTO assistant_turns (tenant, conversation_id, number, question, status, held_until, model)
      SELECT tenant, id, n, '?', 'answered', now(), 'm' ${from} AND n <= 50;
      INSERT INTO assistant_conversations (tenant, owner, title) SELECT tenant, owner, 'more' ${from}`);
    expect((await api.send("POST", CHAT, { message: "?", conversation_id })).body.error).toMatch(
      /limit of 50 questions/,
    );

    await ask(api, "newest");
    const titles = (await api.list(`${CONVERSATIONS}?limit=1000`)).map(({ title }) => title);
    expect([titles.length, titles[0], titles.includes("oldest")]).toEqual([200, "newest", false]);
  });
});
