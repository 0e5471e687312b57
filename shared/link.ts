import { z } from "zod";
import { agentProfile, agentState } from "./contracts/agents.ts";
import { attachments } from "./contracts/attachments.ts";
import { releaseSet } from "./contracts/plugin-release.ts";
import { MAX_REPORT_BYTES } from "./contracts/plugin-report.ts";
import { MAX_SUMMARY_LENGTH, probeSecret, status } from "./contracts/probes.ts";
import { trapAccess } from "./contracts/snmp.ts";
import { GRANT_PAGES, grantPage, spoolSegment } from "./contracts/standby.ts";
import { fromAgent, toAgent } from "./terminal/messages.ts";

// What an agent and a poller say to each other: JSON frames on a WebSocket, under mutual TLS.

export const LINK_PROTOCOL = 1;
/** Pollers admit agents of any protocol from this one to their own. */
export const OLDEST_LINK_PROTOCOL = 1;
export const LINK_PATH = "/link";

export const MAX_FRAME_BYTES = 16 * 1024 * 1024;
/** With the limits on a check and a result, this keeps a frame under MAX_FRAME_BYTES. */
export const MAX_FRAME_ITEMS = 64;

/**
 * The poller pings this often, with its time in milliseconds as the payload. Each side counts silent beats, so
 * that its own stall is not held against the other.
 */
export const BEAT_MS = 1000;
/** After these, each side gives the link up. With the move to another, that is within 5 s of a silent death. */
export const MAX_SILENT_BEATS = 3;

/** A peer that is gone never answers a close frame. */
export const CLOSE_WAIT_MS = 1000;

export const CLOSE_CODES = { going_away: 1001, protocol: 4000, refused: 4001, replaced: 4002 } as const;

export const assignment = z.object({
  /** Chosen by the poller for this link alone, so that an agent can answer only for what it was given. */
  id: z.int(),
  /** Checked job by job: one that this agent does not understand must not cost the others. */
  probe: z.unknown(),
  timeout_ms: z.number().positive(),
  secret: probeSecret.optional(),
  /** For an errand that tries several. */
  secrets: z.array(probeSecret).optional(),
  /** Those that a plugin's check names besides its `credential`. */
  further_secrets: z.array(z.tuple([z.string(), probeSecret])).optional(),
});
export type Assignment = z.output<typeof assignment>;

const edition = z.string().max(100);

/** One part of a page of grants. The next is sent once the agent has taken it, so jobs wait behind one at most. */
const grantsFrame = z.object({
  type: z.literal("grants"),
  page: grantPage,
  /** Names what the page holds. The agent only keeps it, and tells the next poller. */
  edition,
  part: z.int().min(0),
  is_last: z.boolean(),
  count: z.int().min(0),
  until: z.number(),
  data: z.base64(),
});
export type GrantsFrame = z.output<typeof grantsFrame>;

/** Answers each `terminal` frame as it is read, which keeps all terminals within their share of the link. */
const terminalTaken = z.object({ type: z.literal("terminal_taken") });

export const pollerFrame = z.discriminatedUnion("type", [
  z.object({ type: z.literal("welcome"), poller: z.string() }),
  z.object({ type: z.literal("jobs"), jobs: z.array(assignment) }),
  /** The tenant's SNMP profiles, before the first job that needs them and after each change. */
  z.object({ type: z.literal("profiles"), profiles: z.array(z.unknown()) }),
  /** The plugins that the tenant has approved: at first, and after each change. */
  releaseSet.extend({ type: z.literal("plugins") }),
  /** Only to an agent that takes traps: at first, and after each change. */
  z.object({ type: z.literal("traps"), access: trapAccess }),
  grantsFrame,
  /** Only to an agent with the capability. */
  z.object({ type: z.literal("terminal"), session: z.uuid(), message: toAgent }),
  terminalTaken,
  /** The authority has changed, so the agent should not wait to renew its certificate. */
  z.object({ type: z.literal("renew") }),
  z.object({ type: z.literal("stored") }),
]);
export type PollerFrame = z.output<typeof pollerFrame>;

const MAX_METRICS = 100;
const LATEST_TIME_MS = Date.UTC(2100, 0);

export const answer = z.object({
  id: z.int(),
  status,
  summary: z.string().max(MAX_SUMMARY_LENGTH),
  metrics: z
    .record(z.string().regex(/^[a-z]\w{0,63}$/), z.number())
    .refine((metrics) => Object.keys(metrics).length <= MAX_METRICS),
  started_at: z.int().min(0).max(LATEST_TIME_MS),
  duration_ms: z.number().min(0).max(86_400_000),
  attachments: attachments.optional(),
  /** Pollers pass it on unread. */
  report: z.string().max(MAX_REPORT_BYTES).optional(),
});
export type Answer = z.output<typeof answer>;

export const MAX_SPOOLED_RECORDS = 200;

/** Consecutive records of the spool. The agent keeps them, and sends no more, until it hears `stored`. */
const spooledFrame = z.object({
  type: z.literal("spooled"),
  segment: spoolSegment,
  /** The number of the first within its segment, counted from 0. */
  first: z.int().min(0).max(1_000_000),
  records: z.array(z.base64()).min(1).max(MAX_SPOOLED_RECORDS),
});
export type SpooledFrame = z.output<typeof spooledFrame>;

export const agentFrame = z.discriminatedUnion("type", [
  z.object({ type: z.literal("hello"), protocol: z.int(), profile: agentProfile }),
  z.object({ type: z.literal("answers"), answers: z.array(answer).max(MAX_FRAME_ITEMS) }),
  z.object({ type: z.literal("state"), state: agentState }),
  /** The edition of each page that it holds: once at first, which asks for grants, and again for each part. */
  z.object({ type: z.literal("holding"), editions: z.array(edition).length(GRANT_PAGES) }),
  spooledFrame,
  z.object({ type: z.literal("terminal"), session: z.uuid(), message: fromAgent }),
  terminalTaken,
]);
export type AgentFrame = z.output<typeof agentFrame>;

export function readFrame<S extends z.ZodType>(schema: S, data: unknown): z.output<S> | undefined {
  try {
    return schema.parse(JSON.parse(String(data)));
  } catch {
    return undefined;
  }
}
