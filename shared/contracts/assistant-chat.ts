import { z } from "zod";
import { action } from "./action.ts";
import { expecting, id, nothing, object, text, timestamp } from "./fields.ts";
import { errorBody } from "./http-client.ts";
import { pageInput, pageOf } from "./paging.ts";

export const MAX_MESSAGE_LENGTH = 8000;

export const toolUse = z.object({
  tool: z.string(),
  arguments: z.record(z.string(), z.unknown()),
  queries: z.array(z.string()).describe("The SRQL that it ran"),
  error: z.string().nullable().describe("What the model was told in place of a result"),
});
export type ToolUse = z.output<typeof toolUse>;

export const CUT_SHORT = {
  rounds: "The model used up its rounds of tools, so the answer may be incomplete.",
  tokens: "The model used up its tokens, so the answer may be incomplete.",
  length: "The answer was cut off at its greatest length.",
} as const;
export type CutShort = keyof typeof CUT_SHORT;
const cutShort = z
  .enum(Object.keys(CUT_SHORT) as [CutShort, ...CutShort[]])
  .nullable()
  .describe("The limit that the answer met");

/** What is kept of a model's answer, to a question or as the summary of an alert. */
export const storedAnswer = z.object({
  status: z.enum(["answering", "answered", "failed", "cancelled"]),
  answer: z.string().describe("Markdown; after a failure, as far as it got"),
  tool_calls: z.array(toolUse),
  cut_short: cutShort,
  error: z.string().nullable(),
  model: z.string(),
  input_tokens: z.number().describe("Estimated if the provider does not count them"),
  output_tokens: z.number(),
  asked_at: timestamp,
  finished_at: timestamp.nullable(),
});
export type StoredAnswer = z.output<typeof storedAnswer>;

const question = {
  message: text(MAX_MESSAGE_LENGTH, expecting("a question")).regex(/\S/, "must not be empty"),
  conversation_id: id.nullish().describe("Of an earlier answer, to follow it up"),
};

const chatAnswer = z.object({
  answer: z.string().describe("Markdown"),
  conversation_id: id,
  queries: z.array(z.string()).describe("All the SRQL that ran, in order"),
  tool_calls: z.array(toolUse),
  cut_short: cutShort,
});
export type ChatAnswer = z.output<typeof chatAnswer>;

/** The api service answers this and `streamChat` from what `beginAnswer` sends it. */
export const chat = action({
  name: "assistant.chat",
  summary: "Ask the assistant, and wait for its whole answer",
  access: "assistant:ask",
  audit: "assistant.ask",
  route: { method: "POST", path: "/api/assistant/chat" },
  input: object(question),
  output: chatAnswer,
});

export const streamChat = action({
  ...chat,
  name: "assistant.streamChat",
  summary:
    "Ask the assistant. Server-sent events: `started`, any `text` and `tool_call`, then `done` or `error`",
  route: { method: "POST", path: "/api/assistant/chat/stream" },
  output: z.string(),
});

function event<Name extends string, Data extends z.ZodType>(
  name: Name,
  data: Data,
): z.ZodObject<{ event: z.ZodLiteral<Name>; data: Data }> {
  return z.object({ event: z.literal(name), data });
}

const PROGRESS = [
  event("text", z.object({ text: z.string() })),
  event("tool_call", toolUse),
  event("error", errorBody),
] as const;

export const chatEvent = z.discriminatedUnion("event", [
  event("started", z.object({ conversation_id: id })),
  ...PROGRESS,
  event("done", chatAnswer),
]);
export type ChatEvent = z.output<typeof chatEvent>;

/** What passes through a question's tunnel. The whole answer could be too large for one message. */
export const fromAssistant = z.discriminatedUnion("event", [
  ...PROGRESS,
  event("finished", z.object({ cut_short: cutShort })),
]);
export type FromAssistant = z.output<typeof fromAssistant>;
export const toAssistant = z.object({ event: z.literal("cancel") });
export type ToAssistant = z.output<typeof toAssistant>;

export function tunnelKeyLabel(tunnel: string): string {
  return `question/${tunnel}`;
}

export const beginAnswer = action({
  name: "assistant.beginAnswer",
  summary: "Admit a question, and go on to answer it through a tunnel on which the caller listens",
  access: chat.access,
  audit: "assistant.ask",
  input: object({ ...question, tunnel: id, sealed_key: z.string() }),
  output: z.object({ conversation_id: id }),
});

export const conversation = z.object({
  id,
  title: z.string().describe("The start of its first question"),
  created_at: timestamp,
  last_asked_at: timestamp,
});
export type Conversation = z.output<typeof conversation>;

export const turn = z.object({ number: z.number(), question: z.string(), ...storedAnswer.shape });
export type Turn = z.output<typeof turn>;

const CONVERSATIONS_PATH = "/api/assistant/conversations";

export const listConversations = action({
  name: "assistant.listConversations",
  summary: "List the caller's own conversations, the latest first",
  access: chat.access,
  route: { method: "GET", path: CONVERSATIONS_PATH },
  input: object(pageInput),
  output: pageOf(conversation),
});

export const getConversation = action({
  name: "assistant.getConversation",
  summary: "Read one of the caller's own conversations",
  access: chat.access,
  route: { method: "GET", path: `${CONVERSATIONS_PATH}/{id}` },
  input: object({ id }),
  output: conversation.extend({ turns: z.array(turn) }),
});

export const deleteConversation = action({
  name: "assistant.deleteConversation",
  summary: "Delete one of the caller's own conversations",
  access: chat.access,
  audit: "conversation.delete",
  route: { method: "DELETE", path: `${CONVERSATIONS_PATH}/{id}` },
  input: object({ id }),
  output: nothing,
});
