import { z } from "zod";
import { cluster } from "./cluster.ts";
import { flag, object, slug } from "./fields.ts";

export const STREAM_PATH = "/api/stream";

export const streamInput = object({
  tenant: slug.optional().describe("As X-Tenant, which a browser's EventSource cannot send"),
  cluster: flag.default(true).describe("Whether to send `cluster` events"),
});

export const TOPICS = [
  "agent_rights",
  "agents",
  "alert_rules",
  "alert_signals",
  "alert_summaries",
  "alerts",
  "api_keys",
  "assistant",
  "assistant_requests",
  "audit",
  "channels",
  "checks",
  "collectors",
  "conversations",
  "credential_rules",
  "credentials",
  "devices",
  "discovery",
  "endpoints",
  "events",
  "flow_exporters",
  "flow_metrics",
  "flows",
  "host_keys",
  "integrations",
  "log_rules",
  "logs",
  "muting",
  "notifications",
  "partitions",
  "plugins",
  "quotas",
  "readings",
  "reports",
  "results",
  "saved_queries",
  "snmp_profiles",
  "ssh_authority",
  "ssh_policies",
  "tenants",
  "terminal_rights",
  "terminals",
  "topology",
  "traces",
  "users",
  "virtualization",
] as const;
export const topic = z.enum(TOPICS);
export type Topic = z.output<typeof topic>;

/** The data of each server-sent event, by its name. */
export const LIVE_EVENTS = {
  /** At most one a second: what to read again. It carries no data, so a lost one loses nothing. */
  changed: z.object({ topics: z.array(topic) }),
  /** At once, then every two seconds. */
  cluster,
};
