import { z } from "zod";
import type { Attachments } from "./attachments.ts";
import {
  decimal,
  duration,
  expecting,
  flag,
  object,
  oneOf,
  pattern,
  port,
  resourceName,
  text,
  whole,
} from "./fields.ts";
import { pluginParams, secretRefsIn } from "./plugin-params.ts";
import { oid, SNMP_PORT, snmpContext, snmpSecret } from "./snmp.ts";

const HOSTNAME = /^(?=.{1,254}$)(?!.*(?:^|\.)\d+\.?$)[\w-]{1,63}(?:\.[\w-]{1,63})*\.?$/;

function isAddress(value: string): boolean {
  return z.regexes.ipv4.test(value) || z.regexes.ipv6.test(value) || z.ipv6().safeParse(value).success;
}

const hostError = expecting("a host name or an IPv4 or IPv6 address, without port or brackets");
const host = z
  .string({ error: hostError })
  .refine((value) => HOSTNAME.test(value) || isAddress(value), { error: hostError });

const urlError = expecting("an http:// or https:// URL, such as https://example.com/health");
const url = text(2048, urlError)
  .refine((value) => /^https?:\/\/\S+$/i.test(value) && URL.canParse(value), { error: urlError, abort: true })
  .refine((value) => {
    const { username, password } = new URL(value);
    return username === "" && password === "";
  }, "must not hold a user or password; store them as a credential of type basic and set `credential`");

const MAX_HEADERS = 32;
const headerName = pattern(/^[\w!#$%&'*+.^`|~-]{1,128}$/, "an HTTP header name, such as Accept");
const headers = z
  .record(headerName, pattern(/^[\t\x20-\x7e]{0,2048}$/, "up to 2048 printable ASCII characters"))
  .refine((value) => Object.keys(value).length <= MAX_HEADERS, `must have at most ${MAX_HEADERS} headers`);

function compiles(source: string): boolean {
  try {
    new RegExp(source);
    return true;
  } catch {
    return false;
  }
}

// `${NAME}` gives text.
const ipVersion = z
  .preprocess(
    (value: number | string) => (value === "4" || value === "6" ? Number(value) : value),
    z.literal([4, 6]),
  )
  .optional()
  .describe("Use only this IP version of a host name");
const latency = duration("1ms", "5m").optional();
const expiresIn = duration("0s", "3650d").optional();
export const certificates = pattern(
  /-----BEGIN CERTIFICATE-----[\w\s+/=]+-----END CERTIFICATE-----/,
  "PEM certificates",
)
  .max(16_384)
  .refine(
    (value) => !/PRIVATE KEY|[^\s\x20-\x7e]/.test(value),
    "must hold certificates only, and no private key",
  );

const tlsOptions = {
  verify: flag.default(true).describe("Check the chain and the name"),
  ca: certificates.optional().describe("Trust these certificates instead of the agent's"),
};

type Levels<Shape extends z.core.$ZodLooseShape> = Record<
  "warning" | "critical",
  z.ZodOptional<ReturnType<typeof object<Shape>>>
>;

function levels<Shape extends z.core.$ZodLooseShape>(shape: Shape): Levels<Shape> {
  return { warning: object(shape).optional(), critical: object(shape).optional() };
}

const snmpTarget = {
  host,
  port: port.default(SNMP_PORT),
  credential: resourceName.describe("A credential of type snmp"),
  context: snmpContext,
};

export const DNS_RECORD_TYPES = [
  "A",
  "AAAA",
  "CAA",
  "CNAME",
  "MX",
  "NS",
  "PTR",
  "SOA",
  "SRV",
  "TXT",
] as const;
export const HTTP_METHODS = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"] as const;

/** The fields of each type of check that tell an agent what to do. */
export const PROBE_FIELDS = {
  icmp: {
    type: z.literal("icmp"),
    host,
    ip_version: ipVersion,
    count: whole(1, 20).default(3).describe("Echo requests per run"),
    packet_size: whole(16, 8192).default(56).describe("Bytes of payload"),
    ...levels({ latency, loss_percent: whole(1, 100).optional() }),
  },
  tcp: { type: z.literal("tcp"), host, port, ip_version: ipVersion, ...levels({ latency }) },
  http: {
    type: z.literal("http"),
    url,
    ip_version: ipVersion,
    method: z.enum(HTTP_METHODS).default("GET"),
    headers: headers
      .refine(
        (value) => !Object.keys(value).some((name) => /^(proxy-)?authorization$/i.test(name)),
        "must not hold Authorization; store the secret as a credential and set `credential`",
      )
      .optional(),
    body: text(16_384).optional(),
    credential: resourceName.optional().describe("A credential of type basic or token"),
    max_redirects: whole(0, 20).default(5).describe("0 judges the first response"),
    expect_status: z.array(whole(100, 599)).min(1).max(32).optional().describe("200 to 399 unless set"),
    expect_body: text(1024).min(1).optional().describe("Text that the body must contain"),
    expect_body_regex: text(1024)
      .min(1)
      .refine(compiles, "must be a JavaScript regular expression, such as ^status: (ok|up)")
      .optional(),
    expect_headers: headers.optional().describe("Text that each of these response headers must contain"),
    ...tlsOptions,
    ...levels({ latency, expires_in: expiresIn }),
  },
  dns: {
    type: z.literal("dns"),
    query: host.describe("The name to look up; for PTR, an address will do"),
    record_type: z.enum(DNS_RECORD_TYPES).default("A"),
    server: host.optional().describe("The agent's own resolver unless set"),
    port: port.default(53),
    expect: z.array(text(1024).min(1)).max(32).optional().describe("Values that must all be in the answer"),
    ...levels({ latency }),
  },
  tls: {
    type: z.literal("tls"),
    host,
    port: port.default(443),
    ip_version: ipVersion,
    server_name: host.optional().describe("The name to ask for and verify, if it is not `host`"),
    ...tlsOptions,
    ...levels({ latency, expires_in: expiresIn }),
  },
  snmp: {
    type: z.literal("snmp"),
    ...snmpTarget,
    ip_version: ipVersion,
    oid: oid.describe("Of one value, so a scalar's ends in .0"),
    scale: decimal.optional().describe("What to multiply a number by, such as 0.1 for tenths of a degree"),
    expect: z.array(text(1024)).min(1).max(32).optional().describe("The value must be one of these"),
    ...levels({ latency, above: decimal.optional(), below: decimal.optional() }),
  },
  plugin: {
    type: z.literal("plugin"),
    plugin: resourceName.describe("The `id` of a plugin; its active version runs"),
    params: pluginParams.default({}).describe("As the plugin's schema describes them"),
    credential: resourceName
      .optional()
      .describe("A credential of type basic or token, which the agent adds to the plugin's requests"),
    client_certificate: resourceName
      .optional()
      .describe("A credential of type certificate, which the agent presents for the plugin"),
    credential_hosts: z.array(host).min(1).max(32).optional().describe("The only hosts that get either"),
  },
};

/** The poll of a device. Rookery makes this check from the device's `snmp`, and no user writes it. */
export const DEVICE_POLL_FIELDS = {
  type: z.literal("snmp_device"),
  ...snmpTarget,
  profile: resourceName.optional(),
  tables_interval: duration("1s", "7d"),
};

export type ProbeType = keyof typeof PROBE_FIELDS;
export const PROBE_TYPES = Object.keys(PROBE_FIELDS) as [ProbeType, ...ProbeType[]];
export const CHECK_TYPES = [...PROBE_TYPES, "snmp_device"] as const;
export type CheckType = (typeof CHECK_TYPES)[number];

export const probe = z.discriminatedUnion(
  "type",
  [
    z.object(PROBE_FIELDS.icmp),
    z.object(PROBE_FIELDS.tcp),
    z.object(PROBE_FIELDS.http),
    z.object(PROBE_FIELDS.dns),
    z.object(PROBE_FIELDS.tls),
    z.object(PROBE_FIELDS.snmp),
    z.object(PROBE_FIELDS.plugin),
    z.object({ ...DEVICE_POLL_FIELDS, full: z.boolean().optional().describe("Read the slow tables too") }),
  ],
  oneOf(PROBE_TYPES),
);
export type Probe = z.output<typeof probe>;
export type ProbeOf<Type extends CheckType> = Extract<Probe, { type: Type }>;

/** What only some agents can do. Every agent runs the other types. */
export const CAPABILITIES = ["icmp", "plugin"] as const;
export type Capability = (typeof CAPABILITIES)[number];

export function capabilityFor(type: CheckType): Capability | undefined {
  return CAPABILITIES.find((capability) => capability === type);
}

export function joinHostPort(name: string, portNumber: number): string {
  return name.includes(":") ? `[${name}]:${portNumber}` : `${name}:${portNumber}`;
}

/** A plugin's params are its own, but most call their target by one of these names. */
export function aimOf({ params }: ProbeOf<"plugin">): string | undefined {
  const aim = params.url ?? params.host ?? params.target ?? params.address;
  return typeof aim === "string" ? aim.slice(0, 200) : undefined;
}

/** What a probe is aimed at, in a few words. */
export function targetOf(spec: Probe): string {
  switch (spec.type) {
    case "icmp":
      return spec.host;
    case "tcp":
    case "tls":
    case "snmp_device":
      return joinHostPort(spec.host, spec.port);
    case "snmp":
      return `${joinHostPort(spec.host, spec.port)} ${spec.oid}`;
    case "http":
      return spec.url;
    case "dns":
      return `${spec.query} ${spec.record_type}${spec.server ? ` @${spec.server}` : ""}`;
    case "plugin":
      return [spec.plugin, ...(aimOf(spec) === undefined ? [] : [aimOf(spec)])].join(" ");
  }
}

export function credentialOf(spec: Probe): string | undefined {
  return "credential" in spec ? spec.credential : undefined;
}

/** Those that a plugin's check names besides its `credential`. */
export function furtherCredentialsOf(spec: Probe): { field: string; name: string }[] {
  if (spec.type !== "plugin") return [];
  const { client_certificate: name, params } = spec;
  return [...(name === undefined ? [] : [{ field: "client_certificate", name }]), ...secretRefsIn(params)];
}

/** Only names: a secret is never written to a stream. */
export const credentialNames = z.object({
  credential: z.string().optional(),
  further_credentials: z.array(z.string()).optional(),
});
export type CredentialNames = z.output<typeof credentialNames>;

export function credentialNamesOf(spec: Probe): CredentialNames {
  const further = [...new Set(furtherCredentialsOf(spec).map(({ name }) => name))];
  return { credential: credentialOf(spec), further_credentials: further.length > 0 ? further : undefined };
}

export const STATUSES = ["OK", "WARNING", "CRITICAL", "UNKNOWN"] as const;
export const status = z.enum(STATUSES);
export type Status = z.output<typeof status>;

/** Higher is worse. */
export const STATUS_RANK: Readonly<Record<Status, number>> = { OK: 0, UNKNOWN: 1, WARNING: 2, CRITICAL: 3 };

export const MAX_SUMMARY_LENGTH = 512;

/** What a probe found. Metric names end in their unit, and `latency_ms` is the one that charts show first. */
export type Finding = Readonly<{
  status: Status;
  summary: string;
  metrics: Readonly<Record<string, number>>;
  attachments?: Attachments;
  /** Of a plugin: a `pluginReport` as JSON. */
  report?: string;
}>;

/** A credential as a probe gets it, in memory only. */
export const probeSecret = z.discriminatedUnion("type", [
  z.object({ type: z.literal("basic"), username: z.string(), password: z.string() }),
  z.object({ type: z.literal("token"), token: z.string(), header: z.string().optional() }),
  z.object({
    type: z.literal("certificate"),
    certificate: z.string(),
    private_key: z.string(),
    ca: z.string().optional(),
  }),
  snmpSecret,
]);
export type ProbeSecret = z.output<typeof probeSecret>;
export type HttpSecret = Extract<ProbeSecret, { type: "basic" | "token" }>;

export function isHttpSecret(secret: ProbeSecret): secret is HttpSecret {
  return secret.type === "basic" || secret.type === "token";
}
