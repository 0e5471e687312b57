import { createHash } from "node:crypto";
import { isRecord } from "../../../shared/collections.ts";
import { isAtLeast } from "../../../shared/contracts/access.ts";
import { email, groupName } from "../../../shared/contracts/identity.ts";
import type { GroupRule, ProviderSpec } from "../../../shared/contracts/sign-in-providers.ts";

export type Claims = Readonly<Record<string, unknown>>;
type ClaimNames = Pick<ProviderSpec, "username_claim" | "groups_claim">;

/** Who a provider says that someone is. */
export type Person = Readonly<{
  issuer: string;
  subject: string;
  /** The name that they would like; another user may have it. */
  username: string;
  email: string | null;
  /** Undefined if the claim is missing. */
  groups: readonly string[] | undefined;
}>;

const MAX_NAME_LENGTH = 100;

/** A dot leads into a nested claim, unless it is part of a name, as in `https://example.com/groups`. */
export function claimAt(claims: unknown, path: string): unknown {
  if (!isRecord(claims)) return undefined;
  if (Object.hasOwn(claims, path)) return claims[path] ?? undefined;
  return Object.keys(claims)
    .filter((key) => path.startsWith(`${key}.`))
    .map((key) => claimAt(claims[key], path.slice(key.length + 1)))
    .find((value) => value !== undefined);
}

/** An address and its mark must come from the same place. Some providers send the mark as text. */
function verifiedEmail(claims: Claims): string | undefined {
  const isVerified = claims.email_verified === true || claims.email_verified === "true";
  return isVerified ? email.safeParse(claims.email).data?.toLowerCase() : undefined;
}

function asUsername(value: unknown): string {
  if (typeof value !== "string") return "";
  return value
    .slice(0, 4 * MAX_NAME_LENGTH)
    .normalize("NFKD")
    .toLowerCase()
    .replace(/\p{M}/gu, "")
    .replace(/[^a-z0-9_.@+-]+/g, "-")
    .replace(/^[^a-z0-9]+|-+$/g, "")
    .slice(0, MAX_NAME_LENGTH);
}

export function needsUserInfo(idToken: Claims, { username_claim, groups_claim }: ClaimNames): boolean {
  return [username_claim, groups_claim, "email_verified"].some(
    (path) => claimAt(idToken, path) === undefined,
  );
}

/** The ID token's claims come before userinfo's. */
export function personOf(
  idToken: Claims & Readonly<{ iss: string; sub: string }>,
  userInfo: Claims,
  names: ClaimNames,
): Person {
  const find = (path: string): unknown => claimAt(idToken, path) ?? claimAt(userInfo, path);
  const address = verifiedEmail("email_verified" in idToken ? idToken : userInfo) ?? null;
  const claimed = find(names.groups_claim);
  // Some providers send a lone group without its list.
  const groups = [claimed].flat().flatMap((each) => groupName.safeParse(each).data ?? []);
  return {
    issuer: idToken.iss,
    subject: idToken.sub,
    username: [find(names.username_claim), address, idToken.sub].map(asUsername).find(Boolean) ?? "user",
    email: address,
    groups: claimed === undefined ? undefined : [...new Set(groups)].sort(),
  };
}

/** For when their own name is taken. */
export function spareUsername({ username, issuer, subject }: Person, providerTenant: string): string {
  const digest = createHash("sha256").update(JSON.stringify([providerTenant, issuer, subject]));
  return `${username}+${digest.digest("hex").slice(0, 8)}`;
}

/** The matching rule with the highest role, and the first of those. */
export function bestRule<Rule extends GroupRule>(
  rules: readonly Rule[],
  groups: readonly string[],
): Rule | undefined {
  const held = new Set(groups);
  const matching = rules.filter(({ group }) => held.has(group));
  return matching.find(({ role }) => matching.every((other) => isAtLeast(role, other.role)));
}
