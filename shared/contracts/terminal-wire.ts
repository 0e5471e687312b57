import { z } from "zod";
import { text } from "./fields.ts";

// What a browser and the api say to each other on a terminal's WebSocket. Text messages are the JSON below, and
// binary ones are the terminal's bytes, cut anywhere: only the two ends read them as UTF-8.

export const TERMINAL_PATH = "/api/remote-access/terminal";

/** Each end may have sent this much that the other has not acknowledged, so no hop ever holds more. */
export const WINDOW_BYTES = { output: 128 * 1024, input: 64 * 1024 };
export const MAX_CHUNK_BYTES = 16 * 1024;
export const MAX_PROMPTS = 8;

export const CLOSE_REASONS = [
  "exited",
  "closed_by_user",
  "ended_by_admin",
  "idle_timeout",
  "max_duration",
  "access_revoked",
  "ticket_expired",
  "ticket_refused",
  "limit_reached",
  "no_agent",
  "unreachable",
  "host_key_unknown",
  "host_key_changed",
  "host_key_revoked",
  "authentication_failed",
  "connection_lost",
  "browser_lost",
  "agent_lost",
  "core_lost",
  "drained",
  "protocol_error",
] as const;
export type CloseReason = (typeof CLOSE_REASONS)[number];

/** The ends that are no refusal and no fault. */
export const ORDINARY_REASONS: readonly CloseReason[] = [
  "exited",
  "closed_by_user",
  "ended_by_admin",
  "idle_timeout",
  "max_duration",
  "drained",
];

export const MAX_ENDING_LENGTH = 500;
/** The message is Rookery's own words, as it goes to the audit log. */
export const ending = z.object({ reason: z.enum(CLOSE_REASONS), message: text(MAX_ENDING_LENGTH) });
export type Ending = z.output<typeof ending>;

export function endingOf(reason: CloseReason, message: string): Ending {
  return { reason, message: message.replaceAll("\0", "").slice(0, MAX_ENDING_LENGTH).toWellFormed() };
}

export const terminalSize = z.object({ cols: z.int().min(1).max(1000), rows: z.int().min(1).max(1000) });
export type TerminalSize = z.output<typeof terminalSize>;

const typed = z.string().max(1024);

/** What a user types for one connection. */
export const typedSecret = z.object({
  password: typed.optional(),
  private_key: z.string().max(16_384).optional(),
  passphrase: typed.optional(),
});
export type TypedSecret = z.output<typeof typedSecret>;

export const attachMessage = z.object({
  type: z.literal("attach"),
  ticket: z.string().max(200),
  ...terminalSize.shape,
  ...typedSecret.shape,
});
export type AttachMessage = z.output<typeof attachMessage>;

const ack = z.object({ type: z.literal("ack"), bytes: z.int().min(1) });

export const browserMessage = z.discriminatedUnion("type", [
  ack,
  terminalSize.extend({ type: z.literal("resize") }),
  z.object({ type: z.literal("answers"), answers: z.array(typed).max(MAX_PROMPTS) }),
]);
export type BrowserMessage = z.output<typeof browserMessage>;

export const MAX_NOTICE_LENGTH = 4096;
const deviceText = z.string().max(MAX_NOTICE_LENGTH);

export const serverMessage = z.discriminatedUnion("type", [
  ack,
  z.object({ type: z.literal("banner"), text: deviceText }),
  /** Keyboard-interactive questions, to be met with `answers`. */
  z.object({
    type: z.literal("prompt"),
    instructions: deviceText,
    prompts: z.array(z.object({ prompt: deviceText, echo: z.boolean() })).max(MAX_PROMPTS),
  }),
  /** The shell has started, and takes input. */
  z.object({ type: z.literal("ready") }),
  ending.extend({ type: z.literal("closed") }),
]);
export type ServerMessage = z.output<typeof serverMessage>;
export type Prompt = Extract<ServerMessage, { type: "prompt" }>;
