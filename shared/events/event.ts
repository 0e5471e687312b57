import { z } from "zod";

/** In OCSF's order: the first has `severity_id` 1. */
export const EVENT_SEVERITIES = ["Informational", "Low", "Medium", "High", "Critical", "Fatal"] as const;

export const recordedChange = z.object({
  id: z.string(),
  tenant: z.string(),
  /** Milliseconds since 1970. */
  time: z.int().min(0),
  /** The event's `log_name`, which also picks its OCSF class. */
  subject: z.enum([
    "check",
    "device",
    "interface",
    "endpoint",
    "virtualization",
    "discovery",
    "integration",
    "collector",
    "log",
    "plugin",
    "agent",
    "package",
    "partition",
    "alert",
    "rule",
    "window",
    "silence",
    "channel",
    "report",
    "config",
    "cluster",
  ]),
  /** What changed: a check's name, an alert's id, a node's id. */
  name: z.string(),
  /** Its new state, and the one before: `CRITICAL`, `offline`, `created`, `firing`. */
  state: z.string(),
  previous: z.string().optional(),
  severity: z.enum(EVENT_SEVERITIES),
  message: z.string(),
  partition: z.string().optional(),
  check: z.string().optional(),
  agent: z.string().optional(),
  device_uid: z.string().optional(),
  /** Who caused it, and from where. */
  actor: z.string().optional(),
  address: z.string().optional(),
  /** Anything else, kept as OCSF's `unmapped`. */
  details: z.record(z.string(), z.unknown()).optional(),
});
export type RecordedChange = z.output<typeof recordedChange>;

/** What Rookery has to say of one change of state; its time is now unless set. `toOcsf` makes the event of it. */
export type Change = Readonly<Omit<RecordedChange, "id" | "time"> & { time?: number }>;
