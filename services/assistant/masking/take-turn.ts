import { randomUUID } from "node:crypto";
import { isRecord } from "../../../shared/collections.ts";
import { RookeryError } from "../../../shared/contracts/errors.ts";
import { pause } from "../../../shared/loops.ts";
import { ProviderFailure } from "../providers/transport.ts";
import type { Reply, WireFormat } from "../providers/wire.ts";
import { unmaskArguments } from "./arguments.ts";
import { Withheld, exchange, type Exchange } from "./exchange.ts";
import { Mapping } from "./mapping.ts";
import { StreamUnmasker } from "./placeholders.ts";
import { maskPrompt, type Sources } from "./prompt.ts";
import type { Provider, ToolCall, TurnRequest, TurnResult } from "./turn.ts";

export type Dependencies = Sources & Pick<Exchange, "records" | "post">;

/** The SDKs are large, so each is loaded when it is first used. */
const FORMATS: Readonly<Record<Provider["provider"], () => Promise<{ format: WireFormat }>>> = {
  anthropic: () => import("../providers/anthropic.ts"),
  openai: () => import("../providers/openai.ts"),
};
const RETRY_PAUSES_MS = [500, 2000];
const LONGEST_PAUSE_MS = 20_000;
const MAX_ANSWER_LENGTH = 256 * 1024;
const MAX_CALLS = 32;
const MAX_ARGUMENTS_LENGTH = 32 * 1024;

function callOf({ name, json }: Reply["calls"][number], mapping: Mapping): ToolCall {
  const call = { id: randomUUID(), name: name.slice(0, 128), arguments: {} };
  if (json.length > MAX_ARGUMENTS_LENGTH) return { ...call, problem: "the arguments are too long" };
  try {
    const given: unknown = json.trim() === "" ? {} : JSON.parse(json);
    if (isRecord(given)) return { ...call, arguments: unmaskArguments(given, mapping) };
  } catch {
    // The model is told, and may try again.
  }
  return { ...call, problem: "the arguments are not a JSON object" };
}

/** A request is sent again only while none of its answer has been shown. */
async function withRetries(given: Exchange, hasAnswered: () => boolean): Promise<Reply> {
  const { signal } = given.request;
  for (let attempt = 0; ; attempt++) {
    try {
      return await exchange(given);
    } catch (error) {
      if (!(error instanceof ProviderFailure)) throw error;
      const pauseMs = Math.max(RETRY_PAUSES_MS[attempt] ?? Infinity, error.retryInMs ?? Infinity);
      if (pauseMs > LONGEST_PAUSE_MS || hasAnswered()) {
        throw new RookeryError("unavailable", `the model's provider failed: ${error.message}`);
      }
      await pause(pauseMs, signal);
      signal.throwIfAborted();
    }
  }
}

async function ask(request: TurnRequest, dependencies: Dependencies): Promise<TurnResult> {
  const { format } = await FORMATS[request.provider.provider]();
  const masked = await maskPrompt(request, dependencies, format.words).catch((error: unknown) => {
    throw new Withheld(error);
  });
  // While masking is off, whatever looks like a placeholder is none.
  const mapping = request.provider.mask ? masked.mapping : new Mapping(undefined, () => false);
  const unmasker = new StreamUnmasker((text) => mapping.unmask(text));
  let [text, received] = ["", 0];
  const show = (piece: string): void => {
    text += piece;
    if (piece !== "") request.onText?.(piece);
  };
  const onText = (piece: string): void => {
    if ((received += piece.length) > MAX_ANSWER_LENGTH)
      throw new ProviderFailure(`its answer is over ${MAX_ANSWER_LENGTH} characters`);
    show(unmasker.push(piece));
  };

  const { records, post } = dependencies;
  const reply = await withRetries({ request, masked, format, records, post, onText }, () => received > 0);
  show(unmasker.end(reply.stop === "length"));
  const calls = reply.calls.slice(0, MAX_CALLS).map((call) => callOf(call, mapping));
  const stop = reply.stop === "end" && calls.length > 0 ? "tools" : reply.stop;
  return { text, calls, stop, usage: reply.usage, state: masked.mapping.state };
}

/** Masks a conversation, has the model go on with it, and unmasks what it says. */
export async function takeTurn(request: TurnRequest, dependencies: Dependencies): Promise<TurnResult> {
  request.signal.throwIfAborted();
  try {
    return await ask(request, dependencies);
  } catch (error) {
    // The database may be the very reason.
    if (error instanceof Withheld)
      await dependencies.records.withheld(request, error.message).catch(() => undefined);
    throw error;
  }
}
