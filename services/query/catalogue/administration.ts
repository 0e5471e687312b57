import { ACTOR_TYPES, ROLES } from "../../../shared/contracts/access.ts";
import { CREDENTIAL_TYPES } from "../../../shared/contracts/credentials.ts";
import { defineEntity, field, search } from "./entity.ts";
import { defineNamed } from "./named.ts";

const role = field("text", "What it may do", { values: ROLES, ranked: true, show: "main" });

export const audit = defineEntity({
  name: "audit",
  aliases: ["audit_log"],
  about: "Who changed what",
  examples: [
    "in:audit action:check.% time:last_7d",
    "in:audit time:last_30d stats:count() as changes by actor",
  ],
  permission: "audit:read",
  engine: "postgres",
  from: "audit_log",
  time: "time",
  order: "id:desc",
  identity: [['"id"', "integer"]],
  history: {},
  fields: {
    time: field("time", "When it happened", { aliases: ["timestamp"], show: "main", indexed: true }),
    id: field("integer", "Grows with each entry", { indexed: true }),
    actor: field("text", "The name of the user or key", { show: "main" }),
    actor_type: field("text", "What the actor is", { values: ACTOR_TYPES }),
    actor_id: field("text", "The actor's id"),
    actor_tenant: field("text", "The tenant that the actor belongs to"),
    action: field("text", "Such as `check.create`", { show: "main" }),
    target: field("text", "What it was done to", { show: "main" }),
    outcome: field("text", "How it ended", { show: "main" }),
    source_address: field("text", "Where the request came from"),
    trace_id: field("text", "Of the request"),
    details: field("object", "More about it"),
    search: search({ actor: "actor", action: "action", target: "target" }),
  },
});

export const users = defineEntity({
  name: "users",
  aliases: ["user"],
  about: "The people who can sign in",
  examples: ["in:users role:>=admin disabled:false", "in:users source:local totp:false"],
  permission: "users:read",
  engine: "postgres",
  from: "users",
  time: "last_sign_in_at",
  order: "username:asc",
  identity: [['"username"', "text"]],
  fields: {
    id: field("uuid", "Its id"),
    username: field("text", "The name to sign in with", { aliases: ["name"], show: "main", indexed: true }),
    role,
    source: field("text", "Where they sign in", {
      values: ["local", "oidc"],
      sql: "CASE WHEN provider IS NULL THEN 'local' ELSE 'oidc' END",
      show: "main",
    }),
    provider: field("text", "The sign-in provider that they last came through"),
    email: field("text", "Set by an admin, or verified by the provider"),
    groups: field("list", "Set by an admin, or given by the provider"),
    totp: field("boolean", "Whether they have a second factor here", { sql: "(sealed_totp IS NOT NULL)" }),
    disabled: field("boolean", "Whether signing in is refused", { show: "main" }),
    last_sign_in_at: field("time", "The last sign-in", { show: "main" }),
    created_at: field("time", "When it was created"),
  },
});

export const apiKeys = defineEntity({
  name: "api_keys",
  aliases: ["api_key"],
  about: "API keys, without the keys themselves",
  examples: ["in:api_keys !has:revoked_at last_used_at:<last_90d"],
  permission: "keys:read",
  engine: "postgres",
  from: "api_keys",
  time: "created_at",
  order: "created_at:desc",
  identity: [["serial", "integer"]],
  fields: {
    id: field("uuid", "Its id"),
    name: field("text", "Its name", { show: "main" }),
    role,
    scopes: field("list", "The permissions that it is narrowed to"),
    hint: field("text", "Enough of the key to recognise it"),
    created_by: field("text", "Who made it", { show: "main" }),
    created_at: field("time", "When it was created"),
    expires_at: field("time", "When it ends"),
    last_used_at: field("time", "When it was last used", { show: "main" }),
    revoked_at: field("time", "When it was revoked", { show: "main" }),
  },
});

export const credentials = defineNamed({
  name: "credentials",
  aliases: ["credential"],
  about: "Credentials, without their secrets",
  examples: ["in:credentials type:snmp !version:3"],
  permission: "credentials:read",
  spec: "fields",
  fields: {
    type: field("text", "What it is for", {
      sql: "fields ->> 'type'",
      values: CREDENTIAL_TYPES,
      show: "main",
    }),
    username: field("text", "As written", { sql: "fields ->> 'username'", show: "main" }),
    version: field("text", "Of SNMP", { sql: "fields ->> 'version'", show: "main" }),
  },
});

export const savedQueries = defineNamed({
  name: "saved_queries",
  aliases: ["saved_query"],
  about: "Saved queries",
  examples: ["in:saved_queries pinned:true"],
  permission: "queries:read",
  fields: {
    query: field("text", "Its SRQL", { sql: "spec ->> 'query'", show: "main" }),
    view: field("text", "How it is shown", {
      sql: "spec ->> 'view'",
      values: ["table", "chart", "number"],
      show: "main",
    }),
    pinned: field("boolean", "Whether it is on the dashboard", {
      sql: "(spec ->> 'pinned')::boolean",
      show: "main",
    }),
  },
});
