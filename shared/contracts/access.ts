import { z } from "zod";
import { slug } from "./fields.ts";

export const ROLES = ["viewer", "operator", "admin", "super_admin"] as const;
export const role = z.enum(ROLES);
export type Role = z.output<typeof role>;

/** Each permission, and the lowest role that has it. */
const LOWEST_ROLE = {
  "agents:read": "viewer",
  "alerts:read": "viewer",
  "assistant:ask": "viewer",
  "channels:read": "viewer",
  "checks:read": "viewer",
  "cluster:read": "viewer",
  "config:read": "viewer",
  "devices:read": "viewer",
  "discovery:read": "viewer",
  "events:read": "viewer",
  "flows:read": "viewer",
  "integrations:read": "viewer",
  "logs:read": "viewer",
  "partitions:read": "viewer",
  "plugins:read": "viewer",
  "queries:read": "viewer",
  "quotas:read": "viewer",
  "reports:read": "viewer",
  "alerts:write": "operator",
  "checks:write": "operator",
  "config:write": "operator",
  "credentials:read": "operator",
  "devices:write": "operator",
  "discovery:write": "operator",
  "flows:write": "operator",
  "integrations:run": "operator",
  "logs:write": "operator",
  "plugins:write": "operator",
  "queries:write": "operator",
  "remote_access:read": "operator",
  "reports:write": "operator",
  "ssh:open": "operator",
  "agents:write": "admin",
  "assistant:read": "admin",
  "assistant:write": "admin",
  "audit:read": "admin",
  "channels:write": "admin",
  "credentials:write": "admin",
  "integrations:launch": "admin",
  "integrations:write": "admin",
  "keys:read": "admin",
  "keys:write": "admin",
  "partitions:write": "admin",
  "plugins:approve": "admin",
  "remote_access:write": "admin",
  "host_console:open": "admin",
  "users:read": "admin",
  "users:write": "admin",
  "authority:read": "super_admin",
  "authority:write": "super_admin",
  "cluster:manage": "super_admin",
  "quotas:write": "super_admin",
  "tenants:read": "super_admin",
  "tenants:write": "super_admin",
} as const satisfies Record<string, Role>;

export type Permission = keyof typeof LOWEST_ROLE;
export const PERMISSIONS = Object.keys(LOWEST_ROLE) as [Permission, ...Permission[]];
export const permission = z.enum(PERMISSIONS);

export function isAtLeast(held: Role, needed: Role): boolean {
  return ROLES.indexOf(held) >= ROLES.indexOf(needed);
}

export function lowestRoleWith(needed: Permission): Role {
  return LOWEST_ROLE[needed];
}

/** What a role may do, narrowed to `scopes` if there are any. */
export function permissionsOf(held: Role, scopes?: readonly Permission[] | null): Permission[] {
  return PERMISSIONS.filter((each) => isAtLeast(held, LOWEST_ROLE[each]) && (scopes?.includes(each) ?? true));
}

export const ACTOR_TYPES = ["user", "api_key", "agent", "system", "anonymous"] as const;

/** Who is calling, and in which tenant. */
export const principal = z.object({
  type: z.enum(ACTOR_TYPES),
  id: z.string(),
  name: z.string(),
  role,
  permissions: z.array(permission),
  home_tenant: slug.describe("The tenant that the user or key belongs to"),
  tenant: slug.describe("The tenant acted on; only a super_admin can choose another"),
  needs_totp: z
    .literal(true)
    .optional()
    .describe("They have no permissions until they set up a second factor"),
});
export type Principal = z.output<typeof principal>;

export const DEFAULT_TENANT = "default";
export const DEFAULT_PARTITION = "default";

/** Rookery itself, acting in one tenant. */
export function systemPrincipal(tenant: string): Principal {
  return {
    type: "system",
    id: "system",
    name: "rookery",
    role: "super_admin",
    permissions: PERMISSIONS,
    home_tenant: tenant,
    tenant,
  };
}
