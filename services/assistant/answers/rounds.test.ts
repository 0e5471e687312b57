import type { ToolResult } from "../../../shared/contracts/assistant-tools.ts";
import type { TurnResult } from "../masking/turn.ts";
import { MAX_ANSWER_LENGTH, MAX_CALLS_PER_ROUND, newDraft, runRounds, type Rounds } from "./rounds.ts";

type Step = Partial<TurnResult>;
const call = (more: object = {}) => ({ id: "1", name: "look", arguments: { at: "x" }, ...more });
const calling: Step = { calls: [call()], stop: "tools" };
const FOUND: ToolResult = {
  is_error: false,
  text: "Data:",
  data: { a: 1 },
  names: ["n"],
  queries: ["q"],
  is_cut: false,
};

/** The last step repeats. */
async function run(steps: Step[], more: Partial<Rounds> = {}) {
  const draft = newDraft();
  const seen = { streamed: "", ran: 0, mayCallTools: [] as unknown[], messages: [] as readonly unknown[] };
  await runRounds(draft, {
    limits: { max_rounds: 3, max_total_tokens: 1000 },
    messages: [{ role: "user", text: "?" }],
    onText: (text) => (seen.streamed += text),
    callTool: async () => (seen.ran++, FOUND),
    turn: async ({ mayCallTools, messages, onText }) => {
      const step = steps[seen.mayCallTools.length] ?? steps.at(-1)!;
      seen.mayCallTools.push(mayCallTools);
      seen.messages = [...messages];
      onText?.(step.text ?? "");
      const usage = { input_tokens: 10, output_tokens: 1 };
      return { text: "", calls: [], stop: "end", usage, state: { format: 1, entries: [] }, ...step };
    },
    ...more,
  });
  expect(seen.streamed).toBe(draft.text);
  return { ...draft, ...seen };
}

test.each<{ name: string; steps: Step[]; want: object }>([
  {
    name: "an answer at once",
    steps: [{ text: "a" }],
    want: { text: "a", ran: 0, cutShort: null, inputTokens: 10 },
  },
  {
    name: "words before and after a tool",
    steps: [{ ...calling, text: "a" }, calling, { text: "b" }],
    want: { text: "a\n\nb", ran: 2, cutShort: null, inputTokens: 30, outputTokens: 3 },
  },
  {
    name: "a model that never stops calling",
    steps: [calling],
    want: {
      ran: 3,
      mayCallTools: [true, true, true, false],
      cutShort: "rounds",
      text: expect.stringContaining("max_rounds"),
    },
  },
  {
    name: "tokens used up",
    steps: [{ ...calling, usage: { input_tokens: 999, output_tokens: 1 } }, { text: "so far" }],
    want: { ran: 1, mayCallTools: [true, false], cutShort: "tokens", text: "so far" },
  },
  {
    name: "a provider that counts no tokens",
    steps: [{ ...calling, text: "x".repeat(4000), usage: undefined }, { text: "a" }],
    want: { cutShort: "tokens" },
  },
  {
    name: "a call in a reply that was cut off",
    steps: [{ ...calling, text: "a", stop: "length" }],
    want: { ran: 0, cutShort: "length" },
  },
  {
    name: "an endless answer",
    steps: [{ text: "x".repeat(MAX_ANSWER_LENGTH + 1) }],
    want: { text: "x".repeat(MAX_ANSWER_LENGTH), cutShort: "length" },
  },
  {
    name: "too many calls",
    steps: [{ calls: Array(50).fill(call()) }, { text: "a" }],
    want: { ran: MAX_CALLS_PER_ROUND },
  },
  {
    name: "arguments that are unreadable or too long",
    steps: [
      { calls: [call({ problem: "not JSON" }), call({ arguments: { at: "x".repeat(8000) } })] },
      { text: "a" },
    ],
    want: {
      ran: 0,
      toolCalls: [{ error: "not JSON" }, { error: expect.stringContaining("longer than"), arguments: {} }],
    },
  },
])("$name", async ({ steps, want }) => {
  expect(await run(steps)).toMatchObject(want);
});

test("a result goes to the gate as data, with its names", async () => {
  expect((await run([{ text: "a" }], { firstCall: call() })).messages.slice(1)).toEqual([
    { role: "assistant", text: "", calls: [call()] },
    { role: "tool", call_id: "1", text: "Data:", result: { a: 1 }, names: ["n"], failed: false },
  ]);
});

test.each<[Step, Partial<Rounds>, string]>([
  [{ text: " " }, {}, "the model answered with no text"],
  [{ stop: "refused" }, {}, "the provider declined"],
  [
    { text: "a" },
    { firstCall: call(), callTool: async () => ({ ...FOUND, is_error: true, data: { error: "gone" } }) },
    "cannot read the facts: gone",
  ],
])("%j fails", async (step, more, error) => {
  await expect(run([step], more)).rejects.toThrow(error);
});
