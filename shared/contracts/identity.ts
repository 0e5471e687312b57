import { z } from "zod";
import { ACTOR_TYPES, DEFAULT_TENANT, permission, principal, role } from "./access.ts";
import { action } from "./action.ts";
import { duration, flag, id, nothing, object, pattern, slug, text, timestamp } from "./fields.ts";
import { pageInput, pageOf, searchInput } from "./paging.ts";

const username = pattern(
  /^[a-z0-9][a-z0-9_.@+-]{0,127}$/,
  "1 to 128 lower-case letters, digits or _ . @ + -, starting with a letter or digit",
);
const newPassword = text(256).min(12).meta({ writeOnly: true });
export const email = pattern(
  /^[^\s@\p{C}]{1,64}@[^\s@\p{C}]{1,189}$/u,
  "one mail address without a display name, such as noc@example.com",
);
export const groupName = text(256).min(1);
export const MAX_GROUPS = 1000;
const groups = z.array(groupName).max(MAX_GROUPS);
export const secondFactor = text(64)
  .min(1)
  .meta({ writeOnly: true })
  .describe("Six digits from an authenticator, or a recovery code");
const label = text(128).min(1);
const listInput = object({ ...pageInput, ...searchInput });

export const signIn = action({
  name: "identity.signIn",
  summary: "Sign in; the session comes back in an HTTP-only cookie",
  access: "public",
  audit: "session.create",
  // Anyone can send this, so it takes no more than it needs.
  route: { method: "POST", path: "/api/session", maxBodyBytes: 8 * 1024 },
  input: object({
    tenant: slug.default(DEFAULT_TENANT),
    username: text(128),
    password: text(256),
    code: secondFactor.optional(),
  }),
  output: z.object({
    principal,
    expires_at: timestamp,
    token: z.string().optional().describe("Between services only; HTTP moves it into the cookie"),
  }),
});

export const getSession = action({
  name: "identity.getSession",
  summary: "Who is calling, and what they may do",
  access: "identified",
  route: { method: "GET", path: "/api/session" },
  input: nothing,
  output: z.object({ principal }),
});

export const signOut = action({
  name: "identity.signOut",
  summary: "End this session",
  access: "identified",
  audit: "session.delete",
  route: { method: "DELETE", path: "/api/session" },
  input: nothing,
  output: nothing,
});

export const changePassword = action({
  name: "identity.changePassword",
  summary: "Change your own password, and end your other sessions",
  access: "signed_in",
  audit: "user.change_password",
  route: { method: "POST", path: "/api/session/password" },
  input: object({ current_password: text(256), new_password: newPassword }),
  output: nothing,
});

export const authenticate = action({
  name: "identity.authenticate",
  summary: "From an API key or a session token to a principal",
  access: "internal",
  input: object({ type: z.enum(["api_key", "session"]), token: z.string(), tenant: slug.optional() }),
  output: z.object({ principal, session_id: z.string().optional() }),
});

export const recheckPrincipal = action({
  name: "identity.recheckPrincipal",
  summary: "What a caller may do now, for work that outlasts their request; one indexed read",
  access: "internal",
  input: object({ principal, session_id: z.string().optional() }),
  output: z.discriminatedUnion("active", [
    z.object({
      active: z.literal(true),
      principal,
      email: z.string().nullable().describe("In lower case; null for a key, or unless it is verified"),
      groups: z.array(z.string()),
    }),
    z.object({ active: z.literal(false), reason: z.string().describe("Such as: the session has ended") }),
  ]),
});

export const checkIdentityReady = action({
  name: "identity.checkReady",
  summary: "Fails unless requests can be authenticated",
  access: "internal",
  timeoutMs: 2000,
  input: nothing,
  output: nothing,
});

const tenant = z.object({ slug, name: z.string(), created_at: timestamp });
export type Tenant = z.output<typeof tenant>;

export const listTenants = action({
  name: "identity.listTenants",
  summary: "List tenants",
  access: "tenants:read",
  route: { method: "GET", path: "/api/tenants" },
  input: listInput,
  output: pageOf(tenant),
});

export const createTenant = action({
  name: "identity.createTenant",
  summary: "Create a tenant, with a partition `default`",
  access: "tenants:write",
  audit: "tenant.create",
  route: { method: "POST", path: "/api/tenants", status: 201 },
  input: object({ slug, name: label }),
  output: tenant,
});

export const renameTenant = action({
  name: "identity.renameTenant",
  summary: "Change a tenant's display name",
  access: "tenants:write",
  audit: "tenant.update",
  route: { method: "PATCH", path: "/api/tenants/{slug}" },
  input: object({ slug, name: label }),
  output: tenant,
});

export const deleteTenant = action({
  name: "identity.deleteTenant",
  summary: "Delete a tenant and all that it has; its slug is never used again",
  access: "tenants:write",
  audit: "tenant.delete",
  timeoutMs: 120_000,
  route: { method: "DELETE", path: "/api/tenants/{slug}" },
  input: object({ slug }),
  output: nothing,
});

export const listRetiredTenants = action({
  name: "identity.listRetiredTenants",
  summary: "The slugs of deleted tenants, whose telemetry is to be purged",
  access: "internal",
  input: nothing,
  output: z.array(z.string()),
});

const user = z.object({
  username: z.string(),
  role,
  source: z.enum(["local", "oidc"]),
  provider: z.string().nullable().describe("The sign-in provider that they last came through"),
  email: z.string().nullable(),
  groups: z.array(z.string()),
  totp: z.boolean().describe("Whether signing in takes a second factor"),
  disabled: z.boolean(),
  created_at: timestamp,
  last_sign_in_at: timestamp.nullable(),
});
export type User = z.output<typeof user>;

export const listUsers = action({
  name: "identity.listUsers",
  summary: "List users",
  access: "users:read",
  route: { method: "GET", path: "/api/users" },
  input: listInput,
  output: pageOf(user),
});

export const createUser = action({
  name: "identity.createUser",
  summary: "Create a user, with a role no higher than your own",
  access: "users:write",
  audit: "user.create",
  route: { method: "POST", path: "/api/users", status: 201 },
  input: object({
    username,
    password: newPassword,
    role,
    email: email.optional(),
    groups: groups.default([]),
  }),
  output: user,
});

export const updateUser = action({
  name: "identity.updateUser",
  summary: "Change a local user's role, password, e-mail or groups, or disable any user",
  access: "users:write",
  audit: "user.update",
  route: { method: "PATCH", path: "/api/users/{username}" },
  input: object({
    username,
    password: newPassword.optional(),
    role: role.optional(),
    email: email.nullable().optional(),
    groups: groups.nullable().optional(),
    disabled: flag.optional(),
  }),
  output: user,
});

export const deleteUser = action({
  name: "identity.deleteUser",
  summary: "Delete a user",
  access: "users:write",
  audit: "user.delete",
  route: { method: "DELETE", path: "/api/users/{username}" },
  input: object({ username }),
  output: nothing,
});

const apiKey = z.object({
  id,
  name: z.string(),
  role,
  scopes: z.array(permission).nullable().describe("Null for all that the role may do"),
  hint: z.string().describe("The key's first characters; empty for a key that Rookery did not generate"),
  created_by: z.string(),
  created_at: timestamp,
  expires_at: timestamp.nullable(),
  last_used_at: timestamp.nullable(),
  revoked_at: timestamp.nullable(),
});
export type ApiKey = z.output<typeof apiKey>;

export const listApiKeys = action({
  name: "identity.listApiKeys",
  summary: "List API keys, newest first",
  access: "keys:read",
  route: { method: "GET", path: "/api/api-keys" },
  input: listInput,
  output: pageOf(apiKey),
});

export const createApiKey = action({
  name: "identity.createApiKey",
  summary: "Create an API key that can do no more than you; the key is shown once",
  access: "keys:write",
  audit: "api_key.create",
  route: { method: "POST", path: "/api/api-keys", status: 201 },
  input: object({
    name: label,
    role,
    scopes: z.array(permission).min(1).max(100).optional().describe("Narrows the role to these permissions"),
    ttl: duration("1s", "3650d")
      .optional()
      .describe("It never expires unless this is set, or the key that creates it expires"),
  }),
  output: apiKey.extend({ key: z.string() }),
});

export const revokeApiKey = action({
  name: "identity.revokeApiKey",
  summary: "Revoke an API key",
  access: "keys:write",
  audit: "api_key.revoke",
  route: { method: "DELETE", path: "/api/api-keys/{id}" },
  input: object({ id }),
  output: apiKey,
});

const auditEntry = z.object({
  id: z.number(),
  time: timestamp,
  actor_type: z.enum(ACTOR_TYPES),
  actor: z.string(),
  actor_id: z.string().nullable(),
  actor_tenant: z.string(),
  action: z.string(),
  target: z.string(),
  outcome: z.enum(["success", "failure"]),
  source_address: z.string().nullable(),
  trace_id: z.string().nullable(),
  details: z.record(z.string(), z.unknown()),
});
export type AuditEntry = z.output<typeof auditEntry>;

export const listAudit = action({
  name: "identity.listAudit",
  summary: "The audit log, newest first",
  access: "audit:read",
  route: { method: "GET", path: "/api/audit" },
  input: object({
    ...pageInput,
    search: text(200).optional().describe("Part of the actor, action or target, in any case"),
    outcome: auditEntry.shape.outcome.optional(),
  }),
  output: pageOf(auditEntry),
});
