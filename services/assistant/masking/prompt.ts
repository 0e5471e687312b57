import { setImmediate as yieldTurn } from "node:timers/promises";
import { getOrAdd } from "../../../shared/collections.ts";
import { RookeryError, formatBytes } from "../../../shared/contracts/errors.ts";
import type { Prompt, WireMessage } from "../providers/wire.ts";
import type { Inspection } from "./inspection.ts";
import { rewriteJson, visitJson } from "./json.ts";
import { LEGEND_WORDS, PLACEHOLDERS_GUIDE, SECRETS_GUIDE } from "./legend.ts";
import type { Mapping } from "./mapping.ts";
import { Masker } from "./masker.ts";
import type { Names } from "./names.ts";
import { OwnText } from "./own-text.ts";
import { SECRET } from "./placeholders.ts";
import { isSecretField } from "../../../shared/text/secret-shapes.ts";
import type { Message, TurnRequest } from "./turn.ts";

export type Sources = Pick<Inspection, "storedSecretsIn"> & Readonly<{ knownNames: () => Promise<Names> }>;
export type MaskedPrompt = Readonly<{ prompt: Prompt; mapping: Mapping; inspection: Inspection }>;

const MAX_CONVERSATION_BYTES = 2 * 1024 * 1024;
const DEFAULT_ANSWER_TOKENS = 4096;
/** In place of a name that the model made up, which could be anything. */
const UNKNOWN_TOOL = "unknown_tool";

/** All of a message that is not Rookery's own constant text. */
function contentOf(message: Message): unknown[] {
  if (message.role === "user") return [message.text, message.data];
  if (message.role === "assistant") return [message.text, message.calls.map((call) => call.arguments)];
  return [message.result];
}

/** The masker sees only texts, and a secret's field may hold a number or an object. */
function withSecretsAsText(key: string, value: unknown): unknown {
  const isOther = typeof value === "number" || (typeof value === "object" && value !== null);
  return isOther && isSecretField(key) ? SECRET : value;
}

/** Ids are made anew, in the one form that every provider takes, so that they carry nothing. */
function wireIds(messages: readonly Message[]): Map<string, string> {
  const ids = new Map<string, string>();
  for (const message of messages) {
    const given =
      message.role === "assistant"
        ? message.calls.map(({ id }) => id)
        : message.role === "tool"
          ? [message.call_id]
          : [];
    for (const id of given) getOrAdd(ids, id, () => `call${String(ids.size + 1).padStart(5, "0")}`);
  }
  return ids;
}

function withData(text: string | undefined, masked: unknown): string {
  return [text, masked === undefined || masked === null ? undefined : JSON.stringify(masked)]
    .filter(Boolean)
    .join("\n");
}

function maskMessage(
  message: Message,
  masker: Masker,
  ids: ReadonlyMap<string, string>,
  request: TurnRequest,
): WireMessage {
  const mask = (value: unknown): unknown => rewriteJson(value, masker.mask);
  if (message.role === "tool") {
    const { call_id, text, result, failed = false } = message;
    return { role: "tool", callId: ids.get(call_id) ?? "", text: withData(text, mask(result)), failed };
  }
  const text = masker.mask(message.text, [], false);
  if (message.role === "user") return { role: "user", text: withData(text, mask(message.data)) };
  const calls = message.calls.map(({ id, name, arguments: given }) => ({
    id: ids.get(id) ?? "",
    name: request.tools.some((tool) => tool.name === name) ? name : UNKNOWN_TOOL,
    arguments: mask(given),
  }));
  return { role: "assistant", text, calls };
}

/** `wireWords` are the constants of the provider's format. */
export async function maskPrompt(
  request: TurnRequest,
  sources: Sources,
  wireWords: string,
): Promise<MaskedPrompt> {
  const { provider, instructions, context = "", tools, state } = request;
  const serialized = JSON.stringify(request.messages);
  if (Buffer.byteLength(serialized) > MAX_CONVERSATION_BYTES) {
    throw new RookeryError(
      "too_large",
      `the conversation is over ${formatBytes(MAX_CONVERSATION_BYTES)}; start a new one`,
    );
  }
  // What is masked must be what is serialized, whatever has a `toJSON`.
  const messages = JSON.parse(serialized, withSecretsAsText) as Message[];
  const results = messages.filter((message) => message.role === "tool");
  const contents = [context, ...messages.map(contentOf)];
  const texts = new Set<string>();
  visitJson(contents, (text) => texts.add(text));
  const [known, stored] = await Promise.all([
    provider.mask ? sources.knownNames() : undefined,
    sources.storedSecretsIn([...texts]),
  ]);

  const ids = wireIds(messages);
  const constantSystem = [instructions, SECRETS_GUIDE, ...(known ? [PLACEHOLDERS_GUIDE] : [])].join("\n\n");
  const own = new OwnText([
    [constantSystem, tools, results.map(({ text }) => text)],
    [provider.model, wireWords, LEGEND_WORDS, UNKNOWN_TOOL, [...ids.values()]],
  ]);
  const masker = new Masker({ known, stored, own, state });
  if (known) for (const name of results.flatMap(({ names = [] }) => names)) masker.learnt.add(name);
  // A long conversation must not hold up the node's leases.
  for (const content of contents) {
    visitJson(content, masker.learn);
    await yieldTurn();
  }
  const masked: WireMessage[] = [];
  for (const message of messages) {
    masked.push(maskMessage(message, masker, ids, request));
    await yieldTurn();
  }
  const maskedContext = masker.mask(context, [], false);

  return {
    prompt: {
      model: provider.model,
      system: [constantSystem, masker.legend.lines().join("\n"), maskedContext].filter(Boolean).join("\n\n"),
      tools,
      mayCallTools: request.mayCallTools ?? true,
      messages: masked,
      maxTokens: provider.maxAnswerTokens ?? DEFAULT_ANSWER_TOKENS,
    },
    mapping: masker.mapping,
    inspection: {
      own,
      storedSecretsIn: sources.storedSecretsIn,
      isName: known && ((key) => masker.nameOf(key) !== undefined),
    },
  };
}
