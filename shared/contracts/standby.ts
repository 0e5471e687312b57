import { z } from "zod";
import { action } from "./action.ts";
import { object, slug } from "./fields.ts";
import { credentialNames } from "./probes.ts";

// How a poller learns what its agents are to run when they are cut off, and how far their spools are stored.

/** Grants are replaced a page at a time. A page is one `shard` of `checks`. */
export const GRANT_PAGES = 32;
export const MAX_GRANTS_PER_PAGE = 8000;

export const grantPage = z
  .int()
  .min(0)
  .max(GRANT_PAGES - 1);

const place = { tenant: slug, partition: slug };

export const getStandbyVersions = action({
  name: "scheduler.getStandbyVersions",
  summary: "For each of these partitions, a number for each page that changes when its checks do",
  access: "internal",
  timeoutMs: 5000,
  input: object({ partitions: z.array(z.object(place)) }),
  output: z.array(z.object({ ...place, versions: z.record(z.string(), z.number()) })),
});

/** With the check's id, this gives its slots. */
export const timing = z.object({
  type: z.string().optional(),
  interval: z.string().optional(),
  cron: z.string().optional(),
  timezone: z.string().optional(),
});

const standbyCheck = z.object({
  page: grantPage,
  check_id: z.int(),
  rev: z.int(),
  device_uid: z.string().optional(),
  check: z.string(),
  type: z.string(),
  timing,
  active_since: z.number(),
  timeout_ms: z.number(),
  probe: z.unknown(),
  ...credentialNames.shape,
});
export type StandbyCheck = z.output<typeof standbyCheck>;

const candidate = z.object({ name: slug, capabilities: z.array(z.string()) });
export type Candidate = z.output<typeof candidate>;

export const listStandbyChecks = action({
  name: "scheduler.listStandbyChecks",
  summary:
    "The checks in these pages for which `agent` is the standby, if they are shared among `candidates`",
  access: "internal",
  input: object({ ...place, agent: slug, candidates: z.array(candidate), pages: z.array(grantPage) }),
  output: z.array(standbyCheck),
});

export const spoolSegment = z.string().regex(/^\d{10}-[\da-f]{16}$/);

export const markSpool = action({
  name: "recorder.markSpool",
  summary:
    "Note that this many records of a segment of an agent's spool are stored; answers with the most noted",
  access: "internal",
  timeoutMs: 5000,
  input: object({ tenant: slug, agent: slug, segment: spoolSegment, records: z.int().min(0) }),
  output: z.object({ records: z.int() }),
});
