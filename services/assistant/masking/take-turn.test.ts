import fc from "fast-check";
import { Egress } from "../../../shared/egress/egress.ts";
import { leaked, mentions, namesOf, textOf, things } from "../../../test/support/identifiers.ts";
import { sourcesOf, turnRequest, type Site } from "../../../test/support/masking.ts";
import { RecordingProvider, type Reply } from "../../../test/support/recording-provider.ts";
import { post, type Outgoing } from "../providers/transport.ts";
import type { Ending } from "./records.ts";
import { takeTurn, type Dependencies } from "./take-turn.ts";
import type { MaskingState, Message, Provider, TurnRequest } from "./turn.ts";

const KEY = "the-key-of-the-provider";
const QUESTION: Message[] = [{ role: "user", text: "Is core-1 at 10.0.0.1?" }];
const egress = new Egress(["127.0.0.0/8"]);
let model: RecordingProvider;
let records: { outgoing?: Outgoing; ending?: Ending; why?: string }[];

beforeAll(async () => {
  model = await RecordingProvider.start();
});
beforeEach(() => {
  model.reset();
  records = [];
});
afterAll(() => {
  model.close();
  egress.close();
});

function dependencies(site: Site = { names: ["core-1"] }): Dependencies {
  return {
    ...sourcesOf(site),
    post: (outgoing, signal) => post(egress, outgoing, signal),
    records: {
      leaving: async (_, outgoing) => {
        const record = records[records.push({ outgoing }) - 1]!;
        return async (ending) => void (record.ending = ending);
      },
      withheld: async (_, why) => void records.push({ why }),
    },
  };
}

describe.each(["anthropic", "openai"] as const)("with %s", (wire) => {
  const provider = (more: Partial<Provider> = {}): Provider => ({
    provider: wire,
    base_url: model.url(wire),
    model: "some-model",
    api_key: KEY,
    mask: true,
    ...more,
  });
  const turn = (more: Partial<TurnRequest> = {}, using: Partial<Dependencies> = {}) =>
    takeTurn(turnRequest(QUESTION, { provider: provider(), ...more }), { ...dependencies(), ...using });

  test("no real identifier is in any byte of a conversation with tools, and the user gets the real ones", async () => {
    const exchange = fc.record({ question: mentions, row: mentions, key: mentions });
    const property = fc.asyncProperty(
      things,
      fc.array(exchange, { minLength: 2, maxLength: 3 }),
      async (all, exchanges) => {
        model.reset();
        const using = dependencies({ names: namesOf(all), secrets: ["tr0ub4dor"] });
        const messages: Message[] = [];
        let state: MaskingState | undefined;
        const ask = async () => {
          let shown = "";
          const request = turnRequest(messages, {
            provider: provider(),
            state,
            onText: (piece) => (shown += piece),
          });
          const { text, calls, state: next } = await takeTurn(request, using);
          expect(shown).toBe(text);
          state = JSON.parse(JSON.stringify(next));
          messages.push({ role: "assistant", text, calls });
          return { text, calls };
        };

        for (const { question, row, key } of exchanges) {
          const [asked, found] = [textOf(all, question, true), textOf(all, row, true)];
          messages.push({ role: "user", text: asked });
          model.next(
            (heard) => ({ calls: [{ name: "run_query", arguments: { about: heard.question } }] }),
            ({ results }) => JSON.parse(results[0]!).found,
          );
          const [call] = (await ask()).calls;
          expect(call?.arguments).toEqual({ about: asked });
          messages.push({
            role: "tool",
            call_id: call!.id,
            result: { found, [textOf(all, key, true)]: "tr0ub4dor" },
          });
          expect((await ask()).text).toBe(found);
        }
        messages.push({ role: "user", text: textOf(all, exchanges[0]!.row) });
        await ask();
        expect(leaked([...all, { spellings: ["tr0ub4dor"] }], model.received)).toEqual([]);
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 25 });
  });

  test("what is recorded is what left, and nothing comes from the environment or tells of the host", async () => {
    const planted = Object.fromEntries(
      ["ANTHROPIC", "OPENAI"].flatMap((sdk) => [
        ...["API_KEY", "AUTH_TOKEN", "ADMIN_KEY", "ORG_ID", "PROJECT_ID"].map((name) => [
          `${sdk}_${name}`,
          "planted",
        ]),
        [`${sdk}_BASE_URL`, `${model.url(wire)}/planted`],
        [`${sdk}_CUSTOM_HEADERS`, "x-planted: planted"],
      ]),
    );
    Object.assign(process.env, planted);
    try {
      await turn();
      await turn({ provider: provider({ api_key: undefined }) });
      await turn({ provider: provider({ key_header: "api-key" }) });
    } finally {
      for (const name of Object.keys(planted)) delete process.env[name];
    }
    const common = ["accept", "connection", "content-length", "content-type", "host", "user-agent"];
    const others = model.requests.map(({ headers }) =>
      Object.entries(headers).filter(([name]) => !common.includes(name) && name !== "anthropic-version"),
    );
    expect(others).toEqual([[["authorization", `Bearer ${KEY}`]], [], [["api-key", KEY]]]);
    expect(model.last.headers["user-agent"]).toBe("Rookery");
    expect(model.received).not.toContain("planted");
    expect(records.map(({ outgoing }) => Buffer.from(outgoing!.body))).toEqual(
      model.requests.map(({ body }) => body),
    );
    expect(records[0]).toMatchObject({
      outgoing: { headers: { authorization: "Bearer [secret]" } },
      ending: { usage: { input_tokens: 11, output_tokens: 7 } },
    });
    expect(JSON.stringify(records)).not.toContain(KEY);
  });

  test("turns that were held with masking off are masked once it is on", async () => {
    const { text, state } = await turn({ provider: provider({ mask: false }) });
    expect(model.last.question).toBe("Is core-1 at 10.0.0.1?");
    const calls = [{ id: "core-1", name: "ping 10.0.0.1", arguments: { host: "core-1" } }];
    await turn({
      state,
      messages: [
        ...QUESTION,
        { role: "assistant", text, calls },
        { role: "tool", call_id: "core-1", result: text },
      ],
    });
    expect(model.last.raw).not.toMatch(/core-1|10\.0\.0\.1/);
  });

  const fails = () => Promise.reject(new Error("it is away"));
  test.each<[string, () => Partial<Dependencies>, string]>([
    ["the names cannot be had", () => ({ knownNames: fails }), "it is away"],
    ["secrets cannot be sought", () => ({ storedSecretsIn: fails }), "it is away"],
    [
      "it cannot be recorded",
      () => ({ records: { ...dependencies().records, leaving: fails } }),
      "it is away",
    ],
    [
      "the masker has missed a name",
      () => ({
        knownNames: async () => Object.assign(await dependencies().knownNames(), { find: () => [] }),
      }),
      "a last look at the request found a host's name; start a new conversation",
    ],
  ])("nothing is sent if %s", async (_, using, why) => {
    await expect(turn({}, using())).rejects.toThrow(`nothing was sent to the model: ${why}`);
    expect([model.requests, records]).toEqual([[], [{ why: `nothing was sent to the model: ${why}` }]]);
  });

  test("nothing is sent of a conversation that is too large, or past the egress guard", async () => {
    await expect(turn({ messages: [{ role: "user", text: "x".repeat(3 << 20) }] })).rejects.toMatchObject({
      code: "too_large",
    });
    await expect(
      turn({}, { post: (outgoing, signal) => post(new Egress(), outgoing, signal) }),
    ).rejects.toThrow("ROOKERY_EGRESS_ALLOW");
    expect(model.requests).toEqual([]);
  });

  test.each<[string, Reply[], string]>([
    [
      "a refused key",
      [{ status: 401, body: JSON.stringify({ error: { message: `bad key ${KEY}` } }) }],
      "HTTP 401 Unauthorized: bad key [secret]",
    ],
    [
      "three failures",
      [{ status: 529 }, { cut: "end" }, { status: 503, body: "<html>" }],
      "HTTP 503 Service Unavailable",
    ],
    ["a long wait", [{ status: 429, headers: { "retry-after": "600" } }], "HTTP 429"],
    ["a redirect", [{ status: 307, headers: { location: "/elsewhere" } }], "no redirect is followed"],
    ["an answer that breaks off", [{ text: "Half of", cut: "end" }], "ended before it was whole"],
    ["an endless answer", [{ text: Array(300).fill("x".repeat(1000)) }], "over 262144 characters"],
  ])("after %s it gives up, and says why", async (_, replies, message) => {
    model.next(...replies);
    await expect(turn()).rejects.toMatchObject({
      code: "unavailable",
      message: expect.stringContaining(message),
    });
    expect(records.map(({ ending }) => ending)).toEqual(replies.map(() => ({ error: expect.any(String) })));
  });

  test("a passing failure is tried again", async () => {
    model.next({ cut: "reset" }, "Yes, host_001 is.");
    expect(await turn()).toMatchObject({ text: "Yes, core-1 is.", stop: "end" });
  });

  test("an answer that stalls ends at the timeout, or when its asker leaves, and so does its connection", async () => {
    const stalled = { text: "Well, ", hold: new Promise(() => undefined) };
    model.next(stalled, stalled);
    const asker = new AbortController();
    await expect(
      turn({ signal: asker.signal, onText: () => asker.abort(new Error("left")) }),
    ).rejects.toThrow("left");
    await model.last.closed;
    await expect(turn({ provider: provider({ timeoutMs: 300 }) })).rejects.toThrow("it took over 0.3 s");
    await model.last.closed;
  });

  test("calls that cannot be read and an answer that is cut off are reported as such", async () => {
    const calls = ['{"query":"name:host_001"}', "", "{oops", "[]"].map((json) => ({
      name: "run_query",
      arguments: json,
    }));
    model.next({ calls }, { text: "host_001 and host_001", cutOffAtLimit: true });
    const problem = "the arguments are not a JSON object";
    expect(await turn()).toMatchObject({
      stop: "tools",
      calls: [{ arguments: { query: "name:core-1" } }, { arguments: {} }, { problem }, { problem }],
    });
    expect(await turn()).toMatchObject({ stop: "length", text: "core-1 and " });
  });
});

test("a compatible server may answer all at once, and number no call", async () => {
  const tool_calls = ["a", "b"].map((id) => ({ id, function: { name: id, arguments: '{"at":"ipv4_001"}' } }));
  model.next({
    status: 200,
    body: JSON.stringify({ choices: [{ message: { content: "host_001", tool_calls } }] }),
  });
  const provider = {
    provider: "openai",
    base_url: model.url("openai"),
    model: "some-model",
    mask: true,
  } as const;
  expect(await takeTurn(turnRequest(QUESTION, { provider }), dependencies())).toMatchObject({
    text: "core-1",
    calls: ["a", "b"].map((name) => ({ name, arguments: { at: "10.0.0.1" } })),
  });
});
