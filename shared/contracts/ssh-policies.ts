import { z } from "zod";
import { duration, flag, object, pattern, port, resourceName, text, timestamp } from "./fields.ts";
import { defineKind } from "./kind.ts";
import { srql } from "./query.ts";
import { LOGIN_METHODS, loginMethod } from "./ssh-target.ts";

export const HOST_KEY_POLICIES = ["known_hosts", "trust_on_first_use"] as const;

/** No comma or wildcard, to which sshd gives a meaning. */
export const accountName = pattern(
  /^\w[\w.@\\$+-]{0,127}$/,
  "an account on the device: 1 to 128 letters, digits or _ . @ \\ $ + -, such as ubuntu",
);

const emailDomain = pattern(/^[a-z0-9-]+(\.[a-z0-9-]+)*$/i, "a domain without @, such as example.com").max(
  253,
);

const grant = object({
  groups: z.array(text(256).min(1)).max(100).optional(),
  email_domains: z.array(emailDomain).max(100).optional(),
  users: z.array(text(256).min(1)).max(100).optional().describe("By username"),
  principals: z.array(accountName).min(1).max(32).describe("The accounts that they may sign in to"),
}).refine(
  ({ groups = [], email_domains = [], users = [] }) =>
    groups.length + email_domains.length + users.length > 0,
  "must name groups, email_domains or users",
);
export type SshGrant = z.output<typeof grant>;

const fields = {
  name: resourceName,
  description: text(1024).optional(),
  devices: srql.describe("Filters of `in:devices`; `in:devices` alone is all of them"),
  ports: z.array(port).min(1).max(16).default([22]),
  grants: z.array(grant).min(1).max(100),
  methods: z
    .array(loginMethod)
    .min(1)
    .max(LOGIN_METHODS.length)
    .default(["certificate"])
    .describe("`password` and `key` are typed for one connection; `stored` is a console rule's credential"),
  host_keys: z.enum(HOST_KEY_POLICIES).default("known_hosts"),
  certificate_ttl: duration("1s", "8h").default("5m").describe("It is needed only to sign in"),
  idle_timeout: duration("1s", "24h").default("10m").describe("Without input or output"),
  max_duration: duration("1s", "24h").default("1h"),
  legacy_algorithms: flag.default(false).describe("Also offer SHA-1 key exchanges and CBC ciphers"),
};

export const sshPolicyReadFields = { created_at: timestamp, updated_at: timestamp };

export const sshPolicies = defineKind({
  plural: "ssh_policies",
  singular: "ssh_policy",
  service: "remote-access",
  read: "remote_access:read",
  write: "remote_access:write",
  name: resourceName,
  spec: object(fields),
  view: z.object({ ...fields, ...sshPolicyReadFields }),
  filters: {},
});
export type SshPolicySpec = z.output<typeof sshPolicies.spec>;
export type SshPolicy = z.output<typeof sshPolicies.view>;
