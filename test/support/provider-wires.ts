// The two providers' formats, as far as the recording provider needs them.

export type Wire = "anthropic" | "openai";

/** A request in the same words for both. */
export type Heard = Readonly<{
  system: string;
  tools: string[];
  /** What the user said last. */
  question: string;
  /** The text of each tool result since then. */
  results: string[];
}>;

export type ScriptedAnswer = Readonly<{
  /** A string is cut at arbitrary places, and a list is sent piece by piece. */
  text?: string | readonly string[];
  /** Arguments that are a string are sent as they are. */
  calls?: readonly Readonly<{ name: string; arguments: object | string }>[];
  cutOffAtLimit?: boolean;
}>;

type Cut = (text: string) => string[];
type Format = Readonly<{
  hear: (json: any) => Heard;
  /** The events up to the end of the text, and those after. */
  say: (answer: ScriptedAnswer, cut: Cut) => { start: string; rest: string };
}>;

const pieces = ({ text = "" }: ScriptedAnswer, cut: Cut) => (typeof text === "string" ? cut(text) : text);
const jsonOf = (given: object | string) => (typeof given === "string" ? given : JSON.stringify(given));
const blocksOf = (content: any): any[] =>
  typeof content === "string" ? [{ type: "text", text: content }] : content;

const anthropic: Format = {
  hear({ system = "", tools = [], messages }) {
    const blocks = messages
      .filter(({ role }: any) => role === "user")
      .flatMap(({ content }: any) => blocksOf(content));
    const asked = blocks.findLastIndex(({ type }: any) => type === "text");
    return {
      system,
      tools: tools.map(({ name }: any) => name),
      question: blocks[asked]?.text ?? "",
      results: blocks.slice(asked + 1).map(({ content }: any) => content),
    };
  },
  say(answer, cut) {
    const event = (type: string, fields: object = {}) =>
      `event: ${type}\ndata: ${JSON.stringify({ type, ...fields })}\n\n`;
    const { calls = [], cutOffAtLimit } = answer;
    const usage = { input_tokens: 11, output_tokens: 1 };
    const start = [
      event("message_start", {
        message: { id: "msg_1", type: "message", role: "assistant", content: [], model: "recorded", usage },
      }),
      event("content_block_start", { index: 0, content_block: { type: "text", text: "" } }),
      event("ping"),
      ...pieces(answer, cut).map((text) =>
        event("content_block_delta", { index: 0, delta: { type: "text_delta", text } }),
      ),
    ];
    const stop_reason = cutOffAtLimit ? "max_tokens" : calls.length > 0 ? "tool_use" : "end_turn";
    const rest = [
      event("content_block_stop", { index: 0 }),
      ...calls.flatMap(({ name, arguments: given }, at) => [
        event("content_block_start", {
          index: at + 1,
          content_block: { type: "tool_use", id: `toolu_${at}`, name, input: {} },
        }),
        ...cut(jsonOf(given)).map((partial_json) =>
          event("content_block_delta", { index: at + 1, delta: { type: "input_json_delta", partial_json } }),
        ),
        event("content_block_stop", { index: at + 1 }),
      ]),
      event("message_delta", { delta: { stop_reason, stop_sequence: null }, usage: { output_tokens: 7 } }),
      event("message_stop"),
    ];
    return { start: start.join(""), rest: rest.join("") };
  },
};

const openai: Format = {
  hear({ tools = [], messages }) {
    const asked = messages.findLastIndex(({ role }: any) => role === "user");
    return {
      system: messages.find(({ role }: any) => role === "system")?.content ?? "",
      tools: tools.map((tool: any) => tool.function.name),
      question: messages[asked]?.content ?? "",
      results: messages.slice(asked).flatMap(({ role, content }: any) => (role === "tool" ? [content] : [])),
    };
  },
  say(answer, cut) {
    const event = (fields: object) =>
      `data: ${JSON.stringify({ id: "chatcmpl-1", object: "chat.completion.chunk", created: 1, model: "recorded", ...fields })}\n\n`;
    const chunk = (delta: object, finish_reason: string | null = null) =>
      event({ choices: [{ index: 0, delta, finish_reason }] });
    const { calls = [], cutOffAtLimit } = answer;
    const start = [
      chunk({ role: "assistant", content: "" }),
      ...pieces(answer, cut).map((content) => chunk({ content })),
    ];
    const rest = [
      ...calls.flatMap(({ name, arguments: given }, index) => [
        chunk({
          tool_calls: [{ index, id: `call_${index}`, type: "function", function: { name, arguments: "" } }],
        }),
        ...cut(jsonOf(given)).map((piece) =>
          chunk({ tool_calls: [{ index, function: { arguments: piece } }] }),
        ),
      ]),
      chunk({}, cutOffAtLimit ? "length" : calls.length > 0 ? "tool_calls" : "stop"),
      event({ choices: [], usage: { prompt_tokens: 11, completion_tokens: 7, total_tokens: 18 } }),
      "data: [DONE]\n\n",
    ];
    return { start: start.join(""), rest: rest.join("") };
  },
};

export const WIRES: Readonly<Record<Wire, Format>> = { anthropic, openai };
