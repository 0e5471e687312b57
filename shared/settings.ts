import { z } from "zod";
import { invalid, type Problem } from "./contracts/errors.ts";
import { duration, pattern, slug, whole } from "./contracts/fields.ts";
import { validate } from "./contracts/validation.ts";
import { LOG_FORMATS, LOG_LEVELS } from "./log.ts";
import { address, encryptionKey, listOf, listeners, networks, url } from "./setting-values.ts";

type Definition = Readonly<{ schema: z.ZodType; value: string; about: string; fallback?: string }>;

/** Every setting: `dataDir` is ROOKERY_DATA_DIR and --data-dir. One without a fallback may be unset. */
export const SETTINGS = {
  dataDir: { schema: z.string(), value: "DIR", fallback: ".rookery", about: "All local state" },
  listen: { schema: address, value: "HOST:PORT", fallback: "127.0.0.1:4800", about: "API and console" },
  agentListen: {
    schema: address,
    value: "HOST:PORT",
    fallback: "127.0.0.1:4801",
    about: "Where agents enrol and connect",
  },
  healthListen: {
    schema: address,
    value: "HOST:PORT",
    about: "Where a node answers /healthz, /readyz and its own /metrics, without a key",
  },
  agentUrl: {
    schema: listOf(url(["https", "wss"], "https://rookery.example.com:4801")),
    value: "URLS",
    about: "Pollers' addresses for edge packages, if not those they listen on; TLS must pass through",
  },
  agentProxy: {
    schema: url(["http", "https"], "http://user:password@proxy.example.com:3128"),
    value: "URL",
    about: "The HTTP proxy through which an agent reaches pollers; its probes never use it",
  },
  natsUrl: {
    schema: listOf(url(["nats", "tls"], "nats://user:password@host:4222")),
    value: "URLS",
    about: "NATS servers with JetStream, separated by commas",
  },
  streamReplicas: {
    schema: whole(1, 5),
    value: "COUNT",
    about: "Copies of each stream; 3 on a NATS cluster and 1 on a single server unless set",
  },
  postgresUrl: {
    schema: url(["postgres", "postgresql"], "postgres://user:password@host:5432/rookery"),
    value: "URL",
    about: "A PostgreSQL database for Rookery alone",
  },
  clickhouseUrl: {
    schema: url(["http", "https"], "http://user:password@host:8123/rookery"),
    value: "URL",
    about: "A ClickHouse database for Rookery alone",
  },
  clickhouseCluster: {
    schema: pattern(/^[\w-]{1,100}$/, "1 to 100 letters, digits, - or _"),
    value: "NAME",
    about: "The ClickHouse cluster on whose servers the tables are replicated",
  },
  natsBinary: {
    schema: z.string(),
    value: "FILE",
    about: "A nats-server to embed instead of the bundled one",
  },
  engineWait: {
    schema: duration("0s", "1h"),
    value: "DURATION",
    fallback: "10s",
    about: "How long a starting node waits for engines that are not up yet",
  },
  drainDelay: {
    schema: duration("0s", "10s"),
    value: "DURATION",
    fallback: "0s",
    about: "How long an api that is no longer ready goes on taking requests, for a load balancer to notice",
  },
  encryptionKey: { schema: encryptionKey, value: "HEX", about: "Seals secrets at rest; 64 hex digits" },
  previousEncryptionKeys: {
    schema: listOf(encryptionKey),
    value: "HEX,...",
    about: "Earlier keys; what they sealed is sealed again with the current one at start",
  },
  backupPassphrase: {
    schema: pattern(/^.{12,}$/su, "12 characters or more"),
    value: "TEXT",
    about: "Encrypts a backup, and opens one; 12 characters or more",
  },
  bootstrapApiKey: {
    schema: pattern(/^[\x21-\x7e]{32,512}$/, "32 to 512 printable ASCII characters, without spaces"),
    value: "KEY",
    about: "Becomes a super_admin key of tenant default",
  },
  nodeId: {
    schema: pattern(/^[\w-]{1,100}$/, "1 to 100 letters, digits, - or _"),
    value: "NAME",
    about: "This node's name, unique in the cluster; host name and process id unless set",
  },
  resultRetention: {
    schema: duration("1d", "3650d"),
    value: "DURATION",
    fallback: "30d",
    about: "How long each result is kept",
  },
  rollupRetention: {
    schema: duration("1d", "3650d"),
    value: "DURATION",
    fallback: "400d",
    about: "How long rollups are kept",
  },
  eventRetention: {
    schema: duration("1d", "3650d"),
    value: "DURATION",
    fallback: "90d",
    about: "How long events, resolved alerts and ended silences are kept",
  },
  flowRetention: {
    schema: duration("1d", "3650d"),
    value: "DURATION",
    fallback: "7d",
    about: "How long each flow is kept; their rollups are kept as other rollups are",
  },
  logRetention: {
    schema: duration("1d", "3650d"),
    value: "DURATION",
    fallback: "30d",
    about: "How long logs, traps, spans, OTLP's metrics and BMP's events are kept",
  },
  streamLimitMb: {
    schema: whole(16, 1_000_000),
    value: "MIB",
    fallback: "1024",
    about: "Disk for each stream, which is what can wait while its reader is down",
  },
  apiRateLimit: {
    schema: whole(1, 100_000_000),
    value: "COUNT",
    fallback: "30000",
    about: "Requests a minute from one address to one api node",
  },
  trustProxy: {
    schema: networks,
    value: "CIDRS",
    about: "Proxies whose X-Forwarded-For and X-Forwarded-Proto are believed",
  },
  egressAllow: {
    schema: networks,
    value: "CIDRS",
    about: "Loopback or link-local addresses that the core may call all the same",
  },
  publicUrl: {
    schema: url(["http", "https"], "https://rookery.example.com"),
    value: "URL",
    about: "Where people reach the console, for links in notifications and sign-in providers",
  },
  agentCapacity: {
    schema: whole(1, 100_000),
    value: "COUNT",
    fallback: "4096",
    about: "Jobs that an agent runs at once",
  },
  certificateLifetime: {
    schema: duration("2s", "90d"),
    value: "DURATION",
    fallback: "24h",
    about: "The life of agents' and pollers' certificates, which renew themselves half way",
  },
  certificateGrace: {
    schema: duration("0s", "3650d"),
    value: "DURATION",
    fallback: "30d",
    about: "How long after its certificate has expired an agent can still renew it",
  },
  svidFile: {
    schema: z.string(),
    value: "FILE",
    about: "A certificate from an outside issuer, with its intermediates, in PEM",
  },
  svidKeyFile: { schema: z.string(), value: "FILE", about: "That certificate's private key, in PEM" },
  trustBundleFile: { schema: z.string(), value: "FILE", about: "That issuer's root certificates, in PEM" },
  trustDomain: {
    schema: pattern(/^[a-z0-9._-]{1,255}$/, "a SPIFFE trust domain without spiffe://, such as example.org"),
    value: "NAME",
    about: "The SPIFFE trust domain whose agents a poller admits",
  },
  standbyGrant: {
    schema: duration("10s", "7d"),
    value: "DURATION",
    fallback: "24h",
    about: "How long an agent that is cut off goes on running its checks",
  },
  spoolLimitMb: {
    schema: whole(1, 1_000_000),
    value: "MIB",
    fallback: "256",
    about:
      "Disk for each of results, flows and logs while an agent is cut off; past it the oldest is dropped",
  },
  pluginMemoryMb: {
    schema: whole(0, 1_000_000),
    value: "MIB",
    fallback: "1024",
    about: "The memory that all plugins running on an agent may be granted together; 0 turns plugins off",
  },
  pluginKey: {
    schema: pattern(/^[\w-]{43}$/, "the 43 characters that `rookery plugin key` prints"),
    value: "KEY",
    about:
      "The only key whose approvals of plugins an agent accepts; unset, it keeps the first that it is shown",
  },
  remoteAccess: {
    schema: z.enum(["on", "off"]),
    value: "on|off",
    fallback: "on",
    about: "Whether an agent opens terminals on the devices that it reaches",
  },
  terminalsPerUser: {
    schema: whole(1, 100),
    value: "COUNT",
    fallback: "10",
    about: "Terminals that one user can have open in a tenant",
  },
  terminalsPerDevice: {
    schema: whole(1, 100),
    value: "COUNT",
    fallback: "5",
    about: "Terminals that can be open on one device",
  },
  terminalsPerAgent: {
    schema: whole(1, 100),
    value: "COUNT",
    fallback: "20",
    about: "Terminals that can be open through one agent",
  },
  flowListen: {
    schema: listeners,
    value: "HOST:PORT,...",
    fallback: "127.0.0.1:2055,127.0.0.1:6343",
    about: "Where an agent takes NetFlow, IPFIX and sFlow, each on any port; or off",
  },
  goflowInput: {
    schema: z.string(),
    value: "PIPE",
    about: "A named pipe from which an agent reads GoFlow2's output, or - for standard input",
  },
  syslogListen: {
    schema: listeners,
    value: "HOST:PORT,...",
    fallback: "127.0.0.1:5514",
    about: "Where an agent takes syslog, over UDP and TCP; or off",
  },
  trapListen: {
    schema: listeners,
    value: "HOST:PORT,...",
    fallback: "127.0.0.1:1162",
    about: "Where an agent takes SNMP traps and informs; or off",
  },
  otlpListen: {
    schema: listeners,
    value: "HOST:PORT,...",
    fallback: "127.0.0.1:4318",
    about: "Where an agent takes OpenTelemetry's logs, metrics and traces over HTTP; or off",
  },
  bmpListen: {
    schema: listeners,
    value: "HOST:PORT,...",
    fallback: "off",
    about: "Where an agent takes the BGP Monitoring Protocol; or off",
  },
  geoipFiles: {
    schema: listOf(z.string().min(1)),
    value: "FILES",
    about: "Databases in MaxMind's format that give flows their countries and ASNs, separated by commas",
  },
  logLevel: {
    schema: z.enum(LOG_LEVELS),
    value: "LEVEL",
    about: `${LOG_LEVELS.join(", ")}; warn for text and info for json unless set`,
  },
  logFormat: {
    schema: z.enum(LOG_FORMATS),
    value: "FORMAT",
    about: "json or text; text on a terminal unless set",
  },
  url: {
    schema: url(["http", "https"], "http://127.0.0.1:4800"),
    value: "URL",
    about: "The API to call; that of the local `up` unless set",
  },
  apiKey: {
    schema: pattern(/^[\x21-\x7e]+$/, "an API key, without spaces"),
    value: "KEY",
    about: "The key to call it with; that of the local `up` unless set",
  },
  tenant: { schema: slug, value: "SLUG", about: "The tenant to act on, for a super_admin's key" },
} as const satisfies Record<string, Definition>;

export type SettingName = keyof typeof SETTINGS;

/** Those that say what an agent collects. */
export const COLLECTOR_SETTINGS = [
  "flowListen",
  "goflowInput",
  "syslogListen",
  "trapListen",
  "otlpListen",
  "bmpListen",
] as const;

export type Settings = Readonly<{
  [Name in SettingName]:
    | z.output<(typeof SETTINGS)[Name]["schema"]>
    | ((typeof SETTINGS)[Name] extends { fallback: string } ? never : undefined);
}>;

export function definitionOf(name: SettingName): Definition {
  return SETTINGS[name];
}

export function flagOf(name: SettingName): string {
  return `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

export function variableOf(name: SettingName): string {
  return `ROOKERY_${name.replace(/[A-Z]/g, "_$&").toUpperCase()}`;
}

/** From the texts that the user gave, by setting name. An empty text counts as unset. */
export function readSettings(given: Readonly<Partial<Record<SettingName, string>>>): Settings {
  const settings: Record<string, unknown> = {};
  const problems: Problem[] = [];
  for (const name of Object.keys(SETTINGS) as SettingName[]) {
    const { schema, fallback } = definitionOf(name);
    const text = given[name] || fallback;
    if (text === undefined) continue;
    const read = validate(schema, text);
    const field = `${variableOf(name)} (${flagOf(name)})`;
    if (read.ok) settings[name] = read.value;
    else problems.push(...read.problems.slice(0, 1).map(({ message }) => ({ field, message })));
  }
  if (problems.length > 0) throw invalid(problems);
  return settings as Settings;
}

export type SettingsWith<Name extends SettingName> = Settings & {
  readonly [Each in Name]: NonNullable<Settings[Each]>;
};

export function requireSettings<Name extends SettingName>(
  settings: Settings,
  names: readonly Name[],
  advice: string,
): SettingsWith<Name> {
  const missing = names.filter((name) => settings[name] === undefined).map(variableOf);
  if (missing.length > 0)
    throw invalid([{ field: "", message: `${missing.join(", ")} must be set; ${advice}` }]);
  return settings as SettingsWith<Name>;
}

export const NODE_NEEDS = ["natsUrl", "postgresUrl", "clickhouseUrl", "encryptionKey"] as const;
export type NodeSettings = SettingsWith<(typeof NODE_NEEDS)[number]>;

/** A URL that is safe to show: no user, password or query. */
export function withoutSecrets(engineUrl: string): string {
  const { protocol, host, pathname } = new URL(engineUrl);
  return `${protocol}//${host}${pathname === "/" ? "" : pathname}`;
}
