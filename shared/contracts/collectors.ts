import { z } from "zod";
import { action } from "./action.ts";
import {
  COLLECTORS,
  COLLECTOR_PROBLEMS,
  SENDER_PROBLEMS,
  type CollectorProblem,
  type SenderProblem,
} from "./collector-problems.ts";
import { nothing, object, slug, text, timestamp } from "./fields.ts";
import { pageInput, pageOf } from "./paging.ts";

export const MAX_REPORTED_SENDERS = 1000;

const collectorName = z.enum(COLLECTORS);
const senderProblem = z.enum(Object.keys(SENDER_PROBLEMS) as SenderProblem[]);
const collectorProblem = z.enum(Object.keys(COLLECTOR_PROBLEMS) as CollectorProblem[]);
const count = z.int().min(0);
const instant = z.int().min(0).max(Date.UTC(2100, 0));

/** Counted since the agent started. `at` and `detail` are of the last time. */
const occurrences = z.object({ count, at: instant, detail: text(512) });

const listener = z.object({
  url: text(1024).describe("Such as udp://127.0.0.1:2055, with the port that was bound"),
  error: text(1024).nullable().describe("Why it is not listening. The agent keeps trying"),
  buffer_bytes: count.optional().describe("The kernel's buffer for datagrams"),
});
export type ListenerState = z.output<typeof listener>;

const collectorReport = z.object({
  collector: collectorName,
  listeners: z.array(listener).max(64),
  problems: z.partialRecord(collectorProblem, occurrences),
});
export type CollectorReport = z.output<typeof collectorReport>;

const senderFacts = {
  collector: collectorName,
  address: z.union([z.ipv4(), z.ipv6()]),
  protocols: z.array(text(32)).max(16),
  messages: count.describe("Datagrams, lines or requests since the agent started"),
  items: count.describe("The flows, logs, spans or routes in them"),
  items_per_second: z.number().min(0),
  templates: count.optional(),
  sampling_rates: z.array(count).max(16).optional().describe("Those that it has stated"),
};

const senderReport = z.object({
  ...senderFacts,
  seen_at: instant,
  problems: z.partialRecord(senderProblem, occurrences),
});
export type SenderReport = z.output<typeof senderReport>;

/** All collectors, and the senders of which something is new. */
export const collectionReport = z.object({
  run: text(16),
  collectors: z.array(collectorReport).max(COLLECTORS.length),
  senders: z.array(senderReport).max(MAX_REPORTED_SENDERS),
});
export type CollectionReport = z.output<typeof collectionReport>;

export const reportCollection = action({
  name: "registry.reportCollection",
  summary: "Record what an agent listens on, who sends to it, and what went wrong",
  access: "internal",
  timeoutMs: 10_000,
  input: object({ tenant: slug, agent: slug, report: collectionReport }),
  output: nothing,
});

const problem = z.object({
  code: z.union([senderProblem, collectorProblem]),
  count,
  last_at: timestamp,
  detail: z.string(),
  advice: z.string(),
});
export type CollectionProblem = z.output<typeof problem>;

const place = { agent: slug, partition: slug };

export const collector = z.object({
  ...place,
  collector: collectorName,
  listeners: z.array(listener),
  problems: z.array(problem),
  reported_at: timestamp,
});
export type Collector = z.output<typeof collector>;

export const sender = z.object({
  ...place,
  ...senderFacts,
  last_seen: timestamp,
  problems: z.array(problem),
});
export type Sender = z.output<typeof sender>;

const filters = {
  ...pageInput,
  collector: collectorName.optional(),
  agent: slug.optional(),
  partition: slug.optional(),
};

export const listCollectors = action({
  name: "registry.listCollectors",
  summary: "What each agent listens on for flows, logs and traps, and what it has had to drop",
  access: "agents:read",
  route: { method: "GET", path: "/api/collectors" },
  input: object(filters),
  output: pageOf(collector),
});

export const listSenders = action({
  name: "registry.listSenders",
  summary: "The exporters and other senders that collectors have heard, with their rates and problems",
  access: "agents:read",
  route: { method: "GET", path: "/api/senders" },
  input: object({ ...filters, search: text(100).optional().describe("A part of the address") }),
  output: pageOf(sender),
});
