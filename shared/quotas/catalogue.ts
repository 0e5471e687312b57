type Quota = Readonly<{
  /** The limit of a tenant that has none of its own. */
  fallback: number;
  about: string;
  /** The rows that use it, as SQL: the table of its name, and all of a tenant's rows, unless set. */
  table?: string;
  where?: string;
  /** How much they use; their number unless set. */
  measure?: string;
}>;

const ROWS = {
  checks: {
    fallback: 1_000_000,
    about: "Checks, also paused ones and those that selections generate",
    measure: "count(*) FILTER (WHERE selection IS NULL)",
  },
  runs_per_second: {
    fallback: 250_000,
    about: "Scheduled runs a second of all checks that are not paused",
    table: "checks",
    measure: "sum(runs_per_second)",
  },
  selections: {
    fallback: 1000,
    about: "Checks with a selection of devices",
    table: "checks",
    where: "selection IS NOT NULL",
  },
  devices: { fallback: 500_000, about: "Devices that are not deleted", where: "deleted_at IS NULL" },
  watchlist: { fallback: 10_000, about: "MACs on the watchlist" },
  discovery: { fallback: 5000, about: "Ranges of discovery" },
  discovery_addresses: {
    fallback: 4_194_304,
    about: "Addresses in all ranges of discovery",
    table: "discovery",
    measure: "sum(addresses)",
  },
  integrations: { fallback: 200, about: "Integrations" },
  snmp_profiles: { fallback: 200, about: "SNMP profiles, without the built-in ones" },
  flow_exporters: { fallback: 10_000, about: "Exporters with a name or a sampling rate of their own" },
  flow_metrics: { fallback: 20, about: "Label sets under which flows are exported to Prometheus" },
  plugins: { fallback: 100, about: "Plugins" },
  plugin_megabytes: {
    fallback: 1024,
    about: "MiB in the bundles of all versions of plugins",
    table: "plugin_versions",
    measure: "sum(octet_length(bundle)) / 1048576.0",
  },
  agents: { fallback: 10_000, about: "Enrolled agents" },
  edge_packages: {
    fallback: 1000,
    about: "Edge packages that can still be used",
    where: "status IN ('created', 'delivered') AND expires_at > now()",
  },
  partitions: { fallback: 10_000, about: "Partitions" },
  credentials: { fallback: 10_000, about: "Credentials" },
  credential_rules: { fallback: 200, about: "Credential rules" },
  log_rules: { fallback: 200, about: "Rules that promote logs to events" },
  alert_rules: { fallback: 5000, about: "Alert rules" },
  channels: { fallback: 1000, about: "Channels" },
  maintenance_windows: { fallback: 1000, about: "Maintenance windows" },
  reports: { fallback: 100, about: "Saved reports" },
  ssh_policies: { fallback: 200, about: "SSH policies" },
  host_keys: {
    fallback: 100_000,
    about: "SSH host keys that are trusted or revoked",
    where: "status <> 'pending'",
  },
  silences: { fallback: 1000, about: "Silences that have not ended", where: "ends_at > now()" },
  saved_queries: { fallback: 1000, about: "Saved queries" },
  sign_in_providers: { fallback: 20, about: "OpenID Connect providers" },
  users: { fallback: 10_000, about: "Users, also disabled ones" },
  api_keys: {
    fallback: 10_000,
    about: "API keys that are neither revoked nor expired",
    where: "revoked_at IS NULL AND coalesce(expires_at > now(), true)",
  },
} satisfies Record<string, Quota>;

export type QuotaName = keyof typeof ROWS;

/** Every quota. A kind of the configuration document is held to the one that has its plural name. */
export const QUOTAS: Readonly<Record<QuotaName, Quota>> = ROWS;
export const QUOTA_NAMES = Object.keys(ROWS) as QuotaName[];

export function isQuotaName(name: string): name is QuotaName {
  return Object.hasOwn(ROWS, name);
}
