import { z } from "zod";

// What the rest of the service knows of a model. Every text here is real: the gate masks and unmasks.

export type Provider = Readonly<{
  provider: "anthropic" | "openai";
  /** Unset, the provider's own. */
  base_url?: string | undefined;
  model: string;
  api_key?: string | undefined;
  /** Takes the key instead of `Authorization: Bearer`. */
  key_header?: string | undefined;
  mask: boolean;
  /** Bounds each request, with its whole answer. */
  timeoutMs?: number | undefined;
  maxAnswerTokens?: number | undefined;
}>;

/** Rookery's own constant text, which is sent as it is. */
export type ToolDefinition = Readonly<{
  name: string;
  description: string;
  /** JSON Schema, of an object. An argument called `query` is taken for SRQL, and names are quoted in it. */
  inputSchema: Readonly<Record<string, unknown>>;
}>;

export const toolCall = z.object({
  /** Unique in a conversation. */
  id: z.string(),
  name: z.string(),
  arguments: z.record(z.string(), z.unknown()),
  /** Why the arguments could not be read. Answer such a call with this as its error, and do not run it. */
  problem: z.string().optional(),
});
export type ToolCall = z.output<typeof toolCall>;

export const message = z.discriminatedUnion("role", [
  z.object({ role: z.literal("user"), text: z.string(), data: z.unknown().optional() }),
  z.object({ role: z.literal("assistant"), text: z.string(), calls: z.array(toolCall) }),
  z.object({
    role: z.literal("tool"),
    call_id: z.string(),
    /** A tool's `text`: Rookery's own constant words, which are sent as they are, before `result`. */
    text: z.string().optional(),
    /** A tool's `data`. */
    result: z.unknown(),
    /** A tool's `names`. They are masked wherever they appear, and the list itself is not sent. */
    names: z.array(z.string()).optional(),
    failed: z.boolean().optional(),
  }),
]);
/** `data` and `result` are JSON values and not their text, because names are learnt from their fields. */
export type Message = z.output<typeof message>;

export const PLACEHOLDER_KINDS = ["ipv4", "ipv6", "mac", "host", "domain", "email", "value"] as const;
export type PlaceholderKind = (typeof PLACEHOLDER_KINDS)[number];

/** Stored with a conversation. It holds real identifiers, as the conversation does. */
export const maskingState = z.object({
  format: z.literal(1),
  entries: z.array(
    z.object({
      kind: z.enum(PLACEHOLDER_KINDS),
      number: z.number().int().positive(),
      /** What all its spellings have in common. */
      key: z.string(),
      /** The first is the one that answers show. */
      spellings: z.array(z.string()).min(1),
    }),
  ),
});
export type MaskingState = z.output<typeof maskingState>;

export type TurnRequest = Readonly<{
  tenant: string;
  provider: Provider;
  /** For the record of what left. */
  origin: Readonly<{
    purpose: "chat" | "alert" | "report" | "test";
    /** Who asked, if anyone did. */
    actor?: string | undefined;
    /** The id of the conversation, alert or report. */
    subject?: string | undefined;
  }>;
  /**
   * The system prompt. It is sent as it is, so it must be constant: nothing of a tenant's, and no address or
   * name as an example, which could be a real one. The gate adds what the model must know of placeholders.
   */
  instructions: string;
  /** The part of the system prompt that varies, such as the time. It is masked. */
  context?: string | undefined;
  tools: readonly ToolDefinition[];
  /** False asks for an answer in words, as after the last round. Pass the tools all the same. */
  mayCallTools?: boolean | undefined;
  /** The whole conversation. All of it is masked anew each time. */
  messages: readonly Message[];
  /** From the conversation's last turn. */
  state?: MaskingState | undefined;
  signal: AbortSignal;
  /** Gets the answer as it arrives, unmasked. The pieces add up to `text`. */
  onText?: ((text: string) => void) | undefined;
}>;

export type TurnResult = Readonly<{
  text: string;
  calls: ToolCall[];
  /** `length` if the answer was cut off at its limit, and `refused` if the provider would not give one. */
  stop: "end" | "tools" | "length" | "refused";
  usage: Readonly<{ input_tokens: number; output_tokens: number }> | undefined;
  state: MaskingState;
}>;

export type ModelGate = Readonly<{
  /** Rejects with a `RookeryError` that a user can be shown, or with the reason of `signal`. */
  turn: (request: TurnRequest) => Promise<TurnResult>;
  /** The text with `[secret]` for each secret in it, as for storing a question. */
  withoutSecrets: (tenant: string, text: string) => Promise<string>;
}>;
