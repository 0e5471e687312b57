import { HOST_KEY_STATUSES, hostKey } from "../../../shared/contracts/host-keys.ts";
import { HOST_KEY_POLICIES } from "../../../shared/contracts/ssh-policies.ts";
import { LOGIN_METHODS } from "../../../shared/contracts/ssh-target.ts";
import { CLOSE_REASONS } from "../../../shared/contracts/terminal-wire.ts";
import { SESSION_STATUSES, TERMINAL_MODES } from "../../../shared/contracts/terminals.ts";
import { defineEntity, field, search } from "./entity.ts";
import { defineNamed } from "./named.ts";

const terminalSessions = defineEntity({
  name: "terminal_sessions",
  aliases: ["terminals"],
  about: "Terminal sessions of the last 90 days",
  examples: [
    "in:terminal_sessions status:open",
    "in:terminal_sessions time:last_7d stats:count() as sessions by username",
  ],
  permission: "remote_access:write",
  engine: "postgres",
  from: "terminal_sessions",
  time: "requested_at",
  order: "requested_at:desc",
  identity: [['"number"', "integer"]],
  fields: {
    id: field("uuid", "Its id"),
    requested_at: field("time", "When its ticket was made", { show: "main" }),
    status: field("text", "How far it has come", { values: SESSION_STATUSES, show: "main" }),
    username: field("text", "Who opened it", { show: "main" }),
    source_address: field("text", "Where they came from"),
    device_uid: field("text", "The device"),
    device_name: field("text", "Its hostname or address at the time", { show: "main" }),
    partition: field("text", "Its partition"),
    ip: field("text", "The address that was dialled"),
    port: field("integer", "The port"),
    principal: field("text", "The account on the device", { show: "main" }),
    method: field("text", "How it signed in", { values: LOGIN_METHODS }),
    // `mode:` is a word of SRQL.
    terminal_mode: field("text", "`console` for a hypervisor's host", {
      sql: "mode",
      values: TERMINAL_MODES,
    }),
    policies: field("list", "The SSH policies that allowed it"),
    agent: field("text", "The agent that carried it"),
    host_key_fingerprint: field("text", "The key that the device proved"),
    certificate_expires_at: field("time", "The end of its certificate"),
    opened_at: field("time", "When its shell started"),
    closed_at: field("time", "When it ended"),
    close_reason: field("text", "Why it ended", { values: CLOSE_REASONS, show: "main" }),
    close_message: field("text", "The same in words"),
  },
});

const hostKeys = defineEntity({
  name: "host_keys",
  aliases: ["host_key"],
  about: "SSH host keys",
  examples: ["in:host_keys status:pending"],
  permission: "remote_access:read",
  engine: "postgres",
  from: "host_keys",
  time: "created_at",
  order: "created_at:desc",
  identity: [["id::text", "text"]],
  fields: {
    id: field("uuid", "Its id"),
    host: field("text", "As in known_hosts", { show: "main" }),
    partition: field("text", "The host's partition"),
    status: field("text", "`pending` waits for review", { values: HOST_KEY_STATUSES, show: "main" }),
    key_type: field("text", "Such as `ssh-ed25519`", { show: "main" }),
    fingerprint: field("text", "As `ssh-keygen -l` prints it", { show: "main" }),
    public_key: field("text", "In base64"),
    source: field("text", "Where it came from", { values: hostKey.shape.source.options }),
    replaces: field("list", "The fingerprints that were trusted when it was refused"),
    created_at: field("time", "When it was first seen or imported"),
    last_seen_at: field("time", "When its host last proved it", { show: "main" }),
    search: search({ host: "host", fingerprint: "fingerprint" }),
  },
});

const sshPolicies = defineNamed({
  name: "ssh_policies",
  aliases: ["ssh_policy"],
  about: "SSH policies",
  examples: ["in:ssh_policies host_keys:trust_on_first_use"],
  permission: "remote_access:read",
  fields: {
    devices: field("text", "Its selection", { sql: "spec ->> 'devices'", show: "main" }),
    host_keys: field("text", "Which it trusts", {
      sql: "spec ->> 'host_keys'",
      values: HOST_KEY_POLICIES,
      show: "main",
    }),
    methods: field("list", "The ways to sign in", {
      sql: "ARRAY(SELECT jsonb_array_elements_text(spec -> 'methods'))",
      show: "main",
    }),
  },
});

export const REMOTE_ACCESS_ENTITIES = [terminalSessions, hostKeys, sshPolicies];
