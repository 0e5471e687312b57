import { durationMs } from "../../shared/contracts/duration.ts";
import type { SshGrant, SshPolicySpec } from "../../shared/contracts/ssh-policies.ts";
import type { LoginMethod } from "../../shared/contracts/ssh-target.ts";

export type Person = Readonly<{ username: string; email: string | null; groups: readonly string[] }>;
export type Login = Readonly<{ principal: string; port: number; method: LoginMethod }>;

export type Terms = Readonly<{
  policies: string[];
  mayLearnHostKey: boolean;
  legacyAlgorithms: boolean;
  certificateTtlMs: number;
  idleTimeoutMs: number;
  maxDurationMs: number;
}>;

function isFor({ groups = [], email_domains = [], users = [] }: SshGrant, person: Person): boolean {
  const domain = person.email?.slice(person.email.lastIndexOf("@") + 1).toLowerCase();
  return (
    users.includes(person.username) ||
    groups.some((group) => person.groups.includes(group)) ||
    email_domains.some((each) => each.toLowerCase() === domain)
  );
}

export function principalsOf({ grants }: SshPolicySpec, person: Person): string[] {
  return [...new Set(grants.flatMap((grant) => (isFor(grant, person) ? grant.principals : [])))];
}

/** `policies` are those that select the device. Each login comes from one of them alone, never from a mix. */
export function loginsOf(policies: readonly SshPolicySpec[], person: Person): Login[] {
  const logins = policies.flatMap((policy) =>
    principalsOf(policy, person).flatMap((principal) =>
      policy.ports.flatMap((port) => policy.methods.map((method) => ({ principal, port, method }))),
    ),
  );
  return [...new Map(logins.map((login) => [JSON.stringify(login), login])).values()];
}

/** The strictest terms of the policies that allow a login, or why none does. */
export function termsOf(policies: readonly SshPolicySpec[], person: Person, login: Login): Terms | string {
  const { principal, port, method } = login;
  const own = policies.filter((policy) => principalsOf(policy, person).length > 0);
  if (own.length === 0) return `no SSH policy gives ${person.username} an account on this device`;

  const offers = (
    among: readonly SshPolicySpec[],
    of: (policy: SshPolicySpec) => (string | number)[],
  ): string => [...new Set(among.flatMap(of))].join(", ");
  const withAccount = own.filter((policy) => principalsOf(policy, person).includes(principal));
  if (withAccount.length === 0) {
    const accounts = offers(own, (policy) => principalsOf(policy, person));
    return `no SSH policy lets ${person.username} sign in as ${principal} on this device; allowed: ${accounts}`;
  }
  const withPort = withAccount.filter(({ ports }) => ports.includes(port));
  if (withPort.length === 0)
    return `no SSH policy allows port ${port} for ${principal}; allowed: ${offers(withAccount, ({ ports }) => ports)}`;
  const allowing = withPort.filter(({ methods }) => methods.includes(method));
  if (allowing.length === 0)
    return `no SSH policy allows the method ${method} for ${principal}; allowed: ${offers(withPort, ({ methods }) => methods)}`;

  const shortest = (field: "certificate_ttl" | "idle_timeout" | "max_duration"): number =>
    Math.min(...allowing.map((policy) => durationMs(policy[field])));
  return {
    policies: allowing.map(({ name }) => name),
    mayLearnHostKey: allowing.every(({ host_keys }) => host_keys === "trust_on_first_use"),
    legacyAlgorithms: allowing.every(({ legacy_algorithms }) => legacy_algorithms),
    certificateTtlMs: shortest("certificate_ttl"),
    idleTimeoutMs: shortest("idle_timeout"),
    maxDurationMs: shortest("max_duration"),
  };
}
