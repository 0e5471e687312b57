import type { ToolDefinition, TurnResult } from "../masking/turn.ts";

// What the gate and the two providers say to each other. Every text here is as it leaves, or as it came.

export type WireCall = Readonly<{ id: string; name: string; arguments: unknown }>;

export type WireMessage = Readonly<
  | { role: "user"; text: string }
  | { role: "assistant"; text: string; calls: readonly WireCall[] }
  | { role: "tool"; callId: string; text: string; failed: boolean }
>;

export type Prompt = Readonly<{
  model: string;
  system: string;
  tools: readonly ToolDefinition[];
  mayCallTools: boolean;
  messages: readonly WireMessage[];
  maxTokens: number;
}>;

/** The SDK has no way out but `fetch`, and is never told the key. */
export type Connection = Readonly<{ baseUrl: string | undefined; fetch: typeof fetch; signal: AbortSignal }>;

export type Reply = Pick<TurnResult, "stop" | "usage"> &
  Readonly<{ calls: readonly Readonly<{ name: string; json: string }>[] }>;

export type WireFormat = Readonly<{
  /** All but the key. Whatever the SDK would add, of the host or from the environment, is dropped. */
  headers: Readonly<Record<string, string>>;
  /** The keys and constants that its requests have besides the prompt's texts. */
  words: string;
  /** Undefined if the answer ended before it was whole. */
  ask: (prompt: Prompt, connection: Connection, onText: (text: string) => void) => Promise<Reply | undefined>;
}>;

/** With these given, neither SDK takes its own from the environment or from a file. */
export const SDK_OPTIONS = { apiKey: "unused", logLevel: "off", maxRetries: 0 } as const;
