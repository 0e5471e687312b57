import { z } from "zod";
import { action } from "./action.ts";
import { object, oneOf, pattern, resourceName, slug, text, timestamp } from "./fields.ts";
import { defineKind } from "./kind.ts";
import { certificates } from "./probes.ts";
import { SNMP_AUTH_PROTOCOLS, SNMP_PRIVACY_PROTOCOLS, SNMP_VERSIONS, snmpVersion } from "./snmp.ts";

/** Write-only. Left out of an update, one keeps its stored value. */
export const SECRET_FIELDS = [
  "password",
  "token",
  "community",
  "auth_password",
  "privacy_password",
  "private_key",
  "passphrase",
] as const;
export type SecretField = (typeof SECRET_FIELDS)[number];

export const CREDENTIAL_TYPES = ["basic", "token", "snmp", "certificate", "ssh"] as const;

const writeOnly = { writeOnly: true };
const secret = text(8192).min(1).optional().meta(writeOnly);

export const snmpCredentialFields = {
  version: snmpVersion,
  community: secret,
  username: text(32).min(1).optional(),
  auth_protocol: z.enum(SNMP_AUTH_PROTOCOLS).optional(),
  auth_password: secret,
  privacy_protocol: z.enum(SNMP_PRIVACY_PROTOCOLS).optional(),
  privacy_password: secret,
};

const common = { name: resourceName, description: text(1024).optional() };

const credentialSpec = z.discriminatedUnion(
  "type",
  [
    object({
      ...common,
      type: z.literal("basic"),
      username: text(256).refine((value) => !value.includes(":"), "must not contain a colon"),
      password: secret,
    }),
    object({
      ...common,
      type: z.literal("token"),
      header: pattern(/^[\w-]{1,128}$/, "an HTTP header name, such as X-Api-Key")
        .optional()
        .describe("Send the token in this header, instead of as `Authorization: Bearer`"),
      token: pattern(/^[\x20-\x7e]{1,8192}$/, "1 to 8192 printable ASCII characters")
        .optional()
        .meta(writeOnly),
    }),
    object({
      ...common,
      type: z.literal("snmp"),
      ...snmpCredentialFields,
    }),
    object({
      ...common,
      type: z.literal("certificate"),
      certificate: certificates.describe("A client certificate in PEM, and then its chain"),
      private_key: secret,
      ca: certificates.optional().describe("Trust these certificates instead of the agent's"),
    }),
    object({
      ...common,
      type: z.literal("ssh"),
      username: pattern(/^[^\s\p{C}:]{1,256}$/u, "an account's name, such as root"),
      password: secret,
      private_key: text(16_384).min(1).optional().meta(writeOnly).describe("In place of a password"),
      passphrase: secret,
    }),
  ],
  oneOf(CREDENTIAL_TYPES),
);
export type CredentialSpec = z.output<typeof credentialSpec>;

/** The secrets that a credential must have, given its other fields. */
export function secretsNeededBy(spec: CredentialSpec): SecretField[] {
  if (spec.type === "basic") return ["password"];
  if (spec.type === "token") return ["token"];
  if (spec.type === "certificate") return ["private_key"];
  if (spec.type === "ssh") return [spec.password === undefined ? "private_key" : "password"];
  if (spec.version !== "3") return ["community"];
  if (spec.auth_protocol === undefined) return [];
  return spec.privacy_protocol === undefined ? ["auth_password"] : ["auth_password", "privacy_password"];
}

export const credentialReadFields = {
  fingerprint: z.string().optional().describe("Of the public half of an SSH key"),
  key_id: z.string().describe("Names the encryption key that seals its secrets"),
  created_at: timestamp,
  updated_at: timestamp,
};

export const credentials = defineKind({
  plural: "credentials",
  singular: "credential",
  service: "identity",
  read: "credentials:read",
  write: "credentials:write",
  name: resourceName,
  spec: credentialSpec,
  view: z.object({
    ...common,
    type: z.enum(CREDENTIAL_TYPES),
    username: z.string().optional(),
    header: z.string().optional(),
    certificate: z.string().optional(),
    ca: z.string().optional(),
    version: z.enum(SNMP_VERSIONS).optional(),
    auth_protocol: z.enum(SNMP_AUTH_PROTOCOLS).optional(),
    privacy_protocol: z.enum(SNMP_PRIVACY_PROTOCOLS).optional(),
    ...credentialReadFields,
  }),
  filters: { type: z.enum(CREDENTIAL_TYPES).optional() },
});
export type Credential = z.output<typeof credentials.view>;

export const getSealedCredentials = action({
  name: "identity.getSealedCredentials",
  summary: "Credentials with their secrets still sealed, so that none crosses the bus in the clear",
  access: "internal",
  // Jobs wait for the answer.
  timeoutMs: 2000,
  input: object({ tenant: slug, names: z.array(z.string()) }),
  output: z.array(
    z.object({ name: z.string(), fields: z.record(z.string(), z.unknown()), sealed: z.string() }),
  ),
});

/** A credential of type ssh, opened. It is no `probeSecret`, so that no check can have it. */
export const sshSecret = z.object({
  type: z.literal("ssh"),
  username: z.string(),
  password: z.string().optional(),
  private_key: z.string().optional(),
  passphrase: z.string().optional(),
});
export type SshSecret = z.output<typeof sshSecret>;

/** Binds a sealed secret to its row, so that it cannot be moved to another. */
export function credentialSealLabel(tenant: string, name: string): string {
  return `credential/${tenant}/${name}`;
}
