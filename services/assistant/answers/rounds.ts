import type { CutShort, ToolUse } from "../../../shared/contracts/assistant-chat.ts";
import type { ToolResult } from "../../../shared/contracts/assistant-tools.ts";
import type { AssistantSettings } from "../../../shared/contracts/assistant.ts";
import { RookeryError } from "../../../shared/contracts/errors.ts";
import type { MaskingState, Message, ToolCall, TurnRequest, TurnResult } from "../masking/turn.ts";

export const MAX_CALLS_PER_ROUND = 8;
export const MAX_ANSWER_LENGTH = 128_000;
const MAX_ARGUMENTS_LENGTH = 8000;
const MAX_TOOL_NAME_LENGTH = 128;
const CHARACTERS_PER_TOKEN = 4;

const NO_ANSWER: Readonly<Record<CutShort, string>> = {
  rounds: "The model had no answer within `max_rounds`. Try a narrower question.",
  tokens: "The model had no answer within `max_total_tokens`. Try a narrower question.",
  length: "The model used up `max_output_tokens` before it wrote anything.",
};

/** An answer as far as it has got, which is also what is kept of one that fails. */
export type Draft = {
  text: string;
  readonly toolCalls: ToolUse[];
  cutShort: CutShort | null;
  inputTokens: number;
  outputTokens: number;
  state: MaskingState | undefined;
};

export function newDraft(state?: MaskingState): Draft {
  return { text: "", toolCalls: [], cutShort: null, inputTokens: 0, outputTokens: 0, state };
}

export type Listener = Readonly<{ onText?: (text: string) => void; onToolCall?: (use: ToolUse) => void }>;

export type Rounds = Listener &
  Readonly<{
    limits: Pick<AssistantSettings, "max_rounds" | "max_total_tokens">;
    messages: readonly Message[];
    /** Made for the model, so that even one that calls no tool has these facts. It must succeed. */
    firstCall?: ToolCall;
    turn: (
      request: Pick<TurnRequest, "messages" | "state" | "mayCallTools" | "onText">,
    ) => Promise<TurnResult>;
    /** What it throws ends the answer. */
    callTool: (name: string, given: ToolCall["arguments"]) => Promise<ToolResult>;
  }>;

function tokensIn(value: unknown): number {
  return Math.ceil(JSON.stringify(value).length / CHARACTERS_PER_TOKEN);
}

function write(draft: Draft, { onText }: Listener, text: string): void {
  const kept = text.slice(0, MAX_ANSWER_LENGTH - draft.text.length);
  if (kept.length < text.length) draft.cutShort = "length";
  draft.text += kept;
  if (kept) onText?.(kept);
}

function refusalOf({ name, problem, arguments: given }: ToolCall): string | undefined {
  if (name.length > MAX_TOOL_NAME_LENGTH) return "there is no such tool";
  if (JSON.stringify(given).length <= MAX_ARGUMENTS_LENGTH) return problem;
  return `the arguments are longer than ${MAX_ARGUMENTS_LENGTH} characters`;
}

async function runCall(draft: Draft, rounds: Rounds, call: ToolCall): Promise<Message> {
  const note = (use: ToolUse): void => {
    draft.toolCalls.push(use);
    rounds.onToolCall?.(use);
  };
  const refusal = refusalOf(call);
  if (refusal !== undefined) {
    note({ tool: call.name.slice(0, MAX_TOOL_NAME_LENGTH), arguments: {}, queries: [], error: refusal });
    return { role: "tool", call_id: call.id, result: { error: refusal }, failed: true };
  }

  const { is_error, text, data, names, queries } = await rounds.callTool(call.name, call.arguments);
  const error = typeof data?.error === "string" ? data.error : text;
  note({ tool: call.name, arguments: call.arguments, queries, error: is_error ? error : null });
  return { role: "tool", call_id: call.id, text, result: data, names, failed: is_error };
}

function limitMet(draft: Draft, { limits }: Rounds, roundsDone: number): CutShort | undefined {
  if (roundsDone >= limits.max_rounds) return "rounds";
  return draft.inputTokens + draft.outputTokens >= limits.max_total_tokens ? "tokens" : undefined;
}

/** Lets the model use tools until it answers in words. At a limit it is asked once more, for what it has. */
export async function runRounds(draft: Draft, rounds: Rounds): Promise<void> {
  const messages = [...rounds.messages];
  if (rounds.firstCall) {
    const calls = [rounds.firstCall];
    messages.push({ role: "assistant", text: "", calls }, await runCall(draft, rounds, rounds.firstCall));
    const problem = draft.toolCalls.at(-1)?.error;
    if (problem) throw new RookeryError("unavailable", `cannot read the facts: ${problem}`);
  }
  for (let roundsDone = 0; ; roundsDone++) {
    const limit = limitMet(draft, rounds, roundsDone);
    let gap = draft.text === "" ? "" : "\n\n";
    const onText = (text: string): void => {
      if (text === "") return;
      write(draft, rounds, gap + text);
      gap = "";
    };
    const reply = await rounds.turn({ messages, state: draft.state, mayCallTools: !limit, onText });
    draft.state = reply.state;
    draft.inputTokens += reply.usage?.input_tokens ?? tokensIn(messages);
    draft.outputTokens += reply.usage?.output_tokens ?? tokensIn([reply.text, reply.calls]);

    if (reply.stop === "refused")
      throw new RookeryError("unsupported", "the provider declined to answer this");
    // A call that was cut off may have lost part of its arguments.
    draft.cutShort ??= reply.stop === "length" ? "length" : (limit ?? null);
    if (draft.cutShort || reply.calls.length === 0) break;

    // The model is shown only the calls that ran, and can make the others in its next round.
    const calls = reply.calls.slice(0, MAX_CALLS_PER_ROUND);
    messages.push({ role: "assistant", text: reply.text, calls });
    for (const call of calls) messages.push(await runCall(draft, rounds, call));
  }

  if (draft.text.trim() !== "") return;
  if (!draft.cutShort) throw new RookeryError("unavailable", "the model answered with no text");
  write(draft, rounds, NO_ANSWER[draft.cutShort]);
}
