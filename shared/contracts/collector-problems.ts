// It imports nothing, as the thread that decodes flows loads it.

export const COLLECTORS = ["flows", "syslog", "traps", "otlp", "bmp"] as const;
export type CollectorName = (typeof COLLECTORS)[number];

/** For each collector of an agent. A sender that has been silent for an hour makes room for a new one. */
export const MAX_SENDERS = 4096;

/** What can go wrong with one sender, and what to do about it. */
export const SENDER_PROBLEMS = {
  bad_message:
    "It was truncated or not valid, and was dropped. Check the sender's format and, over UDP, the path's MTU.",
  sequence_gap:
    "Datagrams were lost on the way. If the collector shows no kernel drops, look at the exporter and the path.",
  missing_template:
    "Data came before its template, and is stored once that comes. If this count rises, have the exporter send its templates every minute.",
  template_never_came:
    "Data was dropped because its template did not come in time. Have the exporter send its templates every minute.",
  too_many_templates:
    "It has more templates, samplers or domains than are kept, so the oldest were forgotten.",
  unknown_sampler:
    "Flows name a sampler whose rate has not been sent. Export the sampler table, or set the exporter's rate.",
  wrong_clock:
    "Its clock is more than five minutes off. `time` is not affected, but the sender's own times are.",
  unparsed: "A line had no known form. It was stored whole.",
  not_accepted: "Its community, user or keys match none of the partition's `trap_credentials`.",
  other_family: "Only routes of unicast IPv4 and IPv6 are stored. Those of other families were passed over.",
  too_large: "It was over the limit of size.",
} as const;
export type SenderProblem = keyof typeof SENDER_PROBLEMS;

export const COLLECTOR_PROBLEMS = {
  kernel_drops:
    "Datagrams came faster than the agent read them. Raise net.core.rmem_max to 33554432 and restart the agent, or give it more CPU.",
  spool_full:
    "The core was away or behind for longer than the spool lasts, so the oldest were dropped. Raise ROOKERY_SPOOL_LIMIT_MB.",
  too_many_connections:
    "Connections were refused. Have senders keep theirs open, or spread them over more agents.",
  no_credentials:
    "Traps were dropped while the agent waited for the core to say who may send them. Check its link.",
  too_many_senders: `Messages from beyond ${MAX_SENDERS} senders were dropped. Spread the senders over more agents.`,
} as const;
export type CollectorProblem = keyof typeof COLLECTOR_PROBLEMS;
