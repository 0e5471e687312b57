import { z } from "zod";
import { action } from "./action.ts";
import { agentProfile } from "./agents.ts";
import { nothing, object, slug } from "./fields.ts";

// How pollers and the scheduler learn from the registry which agents exist and which are alive.

/** How long agents get to connect again after the core itself was away, before any counts as lost. */
export const RECONNECT_GRACE_MS = 10_000;

export const issuePollerCertificate = action({
  name: "registry.issuePollerCertificate",
  summary: "Sign a poller's key, so that agents trust it",
  access: "internal",
  input: object({ public_key: z.string() }),
  output: z.object({ certificate: z.string(), ca: z.string() }),
});

export const enrollAgent = action({
  name: "registry.enrollAgent",
  summary: "Trade an edge package's token for a certificate, once",
  access: "internal",
  input: object({ token: z.string(), public_key: z.string(), address: z.string() }),
  output: z.object({ tenant: slug, partition: slug, name: slug, certificate: z.string() }),
});

/** `fingerprint` is that of the certificate: an agent that enrolled again has another. */
const linkKey = { tenant: slug, name: slug, fingerprint: z.string() };

export const admitAgent = action({
  name: "registry.admitAgent",
  summary: "Record that an agent connected, unless its certificate is no longer the one on file",
  access: "internal",
  input: object({ ...linkKey, poller: z.string(), address: z.string(), profile: agentProfile }),
  output: z.object({ admitted: z.boolean() }),
});

export const reportLinks = action({
  name: "registry.reportLinks",
  summary: "A poller's heartbeat, with the agents that it holds; answers with the links to cut",
  access: "internal",
  timeoutMs: 3000,
  input: object({
    poller: z.string(),
    url: z.string().describe("Where agents reach it; several are separated by commas"),
    leaving: z.boolean(),
    links: z.array(z.object(linkKey)),
  }),
  output: z.object({ refused: z.array(z.string()).describe("Fingerprints") }),
});

const rosterEntry = z.object({
  tenant: slug,
  partition: slug,
  name: slug,
  silent_ms: z.number().describe("0 while it is connected"),
  online_ms: z.number().describe("Since it last connected"),
  capabilities: z.array(z.string()).nullable().describe("Null until it first connects"),
  lacking: z.record(z.string(), z.string()),
});
export type RosterEntry = z.output<typeof rosterEntry>;

export const getRoster = action({
  name: "registry.getRoster",
  summary: "Every enrolled agent, with what it can do and how long it has been gone",
  access: "internal",
  input: nothing,
  output: z.array(rosterEntry),
});
