import { PURPOSES } from "../../../shared/contracts/credential-rules.ts";
import { INTEGRATION_TYPES, RUN_STATUSES } from "../../../shared/contracts/integrations.ts";
import { defineEntity, field, type Entity } from "./entity.ts";
import { defineNamed } from "./named.ts";

function ofLastRun(column: string): string {
  return `(SELECT ${column} FROM integration_runs WHERE integration_id = integrations.id
    AND status IN ('completed', 'partial', 'failed') ORDER BY serial DESC LIMIT 1)`;
}

const integrations = defineNamed({
  name: "integrations",
  aliases: [],
  about: "The other systems that Rookery reads",
  examples: ["in:integrations status:failed"],
  permission: "integrations:read",
  fields: {
    type: field("text", "The kind of system", { values: INTEGRATION_TYPES, show: "main" }),
    partition: field("text", "Whose agents make its calls", { show: "main" }),
    url: field("text", "Where the system is", { sql: "spec ->> 'url'" }),
    credential: field("text", "The name of its token"),
    paused: field("boolean", "Whether its schedule is suspended", { sql: "(spec ->> 'paused')::boolean" }),
    status: field("text", "How its last run ended, unless that was cancelled", {
      sql: ofLastRun("status"),
      values: ["completed", "partial", "failed"],
      show: "main",
    }),
    reason: field("text", "Why that run was partial or failed", { sql: ofLastRun("reason"), show: "main" }),
    failures: field("integer", "Runs in a row that have failed", { show: "main" }),
    last_success_at: field("time", "When a run last completed", { show: "main" }),
    next_run_at: field("time", "When it next comes due"),
  },
});

const runs = defineEntity({
  name: "integration_runs",
  aliases: [],
  about: "The latest runs of each integration",
  examples: ["in:integration_runs status:(failed,partial)"],
  permission: "integrations:read",
  engine: "postgres",
  from: "integration_runs",
  time: "created_at",
  order: "created_at:desc",
  identity: [["serial", "integer"]],
  history: {},
  fields: {
    created_at: field("time", "When it was asked for, or came due", { aliases: ["timestamp"], show: "main" }),
    id: field("uuid", "As the API has it"),
    integration: field("text", "The name of its integration", { show: "main" }),
    type: field("text", "The type of that", { values: INTEGRATION_TYPES }),
    partition: field("text", "Whose agents made its calls"),
    status: field("text", "Where it stands", { values: RUN_STATUSES, show: "main" }),
    trigger: field("text", "What started it", { values: ["manual", "schedule"] }),
    counts: field("object", "What it read, and what that changed", { show: "main" }),
    agents: field("list", "Those that made its calls"),
    reason: field("text", "Why it waits, is partial, failed or was cancelled", { show: "main" }),
    warnings: field("list", "What it left out"),
    started_at: field("time", "When it began"),
    finished_at: field("time", "When it ended"),
  },
});

const rules = defineNamed({
  name: "credential_rules",
  aliases: [],
  about: "Which secret may be used on which devices",
  examples: ["in:credential_rules try_discovered:true"],
  permission: "credentials:read",
  fields: {
    purpose: field("text", "What the secret may be used for", {
      sql: "spec ->> 'purpose'",
      values: PURPOSES,
      show: "main",
    }),
    credential: field("text", "The name of its secret", { show: "main" }),
    devices: field("text", "Its selection", { sql: "spec ->> 'devices'", show: "main" }),
    partition: field("text", "Its scope", { show: "main" }),
    agent: field("text", "The only agent that gets the secret, if set", { sql: "spec ->> 'agent'" }),
    priority: field("integer", "The lowest wins", { sql: "(spec ->> 'priority')::integer" }),
    try_discovered: field("boolean", "Whether it covers hosts that only discovery has found", {
      sql: "(spec ->> 'try_discovered')::boolean",
    }),
    paused: field("boolean", "Whether it is suspended", { sql: "(spec ->> 'paused')::boolean" }),
  },
});

export const INTEGRATION_ENTITIES: readonly Entity[] = [integrations, runs, rules];
