import { requirePermission } from "../../shared/cluster/call.ts";
import type { Origin } from "../../shared/cluster/rpc.ts";
import type { ServiceContext } from "../../shared/cluster/service.ts";
import { systemPrincipal, type Principal } from "../../shared/contracts/access.ts";
import { matchCredentialRule, type Grant } from "../../shared/contracts/credential-rules.ts";
import { devices, type Device } from "../../shared/contracts/devices.ts";
import { ERROR_STATUS, RookeryError } from "../../shared/contracts/errors.ts";
import { recheckPrincipal } from "../../shared/contracts/identity.ts";
import type { SshPolicySpec } from "../../shared/contracts/ssh-policies.ts";
import type { TerminalMode } from "../../shared/contracts/terminals.ts";
import { getVirtualRole } from "../../shared/contracts/virtual-roles.ts";
import { policiesFor } from "./policies.ts";
import { termsOf, type Login, type Person, type Terms } from "./terms.ts";

type Context = Pick<ServiceContext, "db" | "rpc">;

/** A user as they are now, before one device. */
export type Standing = Readonly<{
  user: Principal;
  person: Person;
  device: Device;
  mode: TerminalMode;
  policies: readonly SshPolicySpec[];
}>;

export type Decision = Standing & Readonly<{ terms: Terms; grant: Grant | undefined }>;

/** An answer of no, as against a failure to find out. */
export function isRefusal(error: unknown): error is RookeryError {
  return error instanceof RookeryError && ERROR_STATUS[error.code] < 500;
}

function forbidden(message: string): RookeryError {
  return new RookeryError("forbidden", message);
}

export function findDevice({ rpc }: Context, tenant: string, name: string): Promise<Device> {
  return rpc(devices.actions.get, { name }, { origin: { principal: systemPrincipal(tenant) } });
}

/** A host's type outlasts the integration that named it, and what that says outlasts an edit of the type. */
export async function virtualRoleOf(
  { rpc }: Context,
  tenant: string,
  { uid, type }: Device,
): Promise<"host" | "guest" | undefined> {
  if (type === "Hypervisor") return "host";
  return (await rpc(getVirtualRole, { tenant, device_uid: uid }))?.role;
}

/** Throws a refusal unless the caller has the permission that this device takes. */
export async function standingOf(
  context: Context,
  { principal, session_id }: Origin,
  name: string,
  wanted: TerminalMode,
): Promise<Standing> {
  if (principal?.type !== "user")
    throw forbidden("a terminal is for a user who is signed in, not for an API key");
  const now = await context.rpc(recheckPrincipal, { principal, session_id });
  if (!now.active) throw forbidden(now.reason);
  const { principal: user, email, groups } = now;
  const { tenant } = user;
  requirePermission(user, "ssh:open");

  const device = await findDevice(context, tenant, name);
  const role = await virtualRoleOf(context, tenant, device);
  const mode = role === "host" ? "console" : "ssh";
  if (wanted === "console" && role === "guest")
    throw new RookeryError(
      "unsupported",
      "the consoles of guests are unsupported; use SSH to the guest itself",
    );
  if (wanted === "console" && !role)
    throw new RookeryError("conflict", "this device is no hypervisor's host, so it has no console; use SSH");
  // Whichever was asked for, as both give the same shell.
  if (mode === "console") requirePermission(user, "host_console:open");

  // A group of a super_admin's own tenant means nothing in another.
  const isHome = user.home_tenant === tenant;
  const person = { username: user.name, email, groups: isHome ? groups : [] };
  return { user, person, device, mode, policies: await policiesFor(context, tenant, person, device.uid) };
}

/** The console rule that lets a stored credential sign in so, or why there is none. */
export async function storedGrant(
  { rpc }: Context,
  { user, device }: Standing,
  { principal, port }: Login,
): Promise<Grant | string> {
  const wanted = { tenant: user.tenant, purpose: "console", device_uid: device.uid, port } as const;
  const match = await rpc(matchCredentialRule, wanted);
  if (!match.allowed) return match.reason;
  const { username = "" } = match.credential;
  return username === principal
    ? match
    : `the credential rule "${match.rule}" signs in as ${username}, not as ${principal}`;
}

/** Asked when a ticket is made and used, before signing in, and again and again while the session lasts. */
export async function decide(
  context: Context,
  origin: Origin,
  request: Login & Readonly<{ device: string; mode: TerminalMode }>,
): Promise<Decision> {
  const standing = await standingOf(context, origin, request.device, request.mode);
  const terms = termsOf(standing.policies, standing.person, request);
  if (typeof terms === "string") throw forbidden(terms);
  const grant = request.method === "stored" ? await storedGrant(context, standing, request) : undefined;
  if (typeof grant === "string") throw forbidden(grant);
  return { ...standing, terms, grant };
}
