export const PASSWORD = "a password of some length";
export const tcp = { type: "tcp", host: "127.0.0.1", port: 9, paused: true };
export const token = { type: "token", token: "t" };
export const rule = { type: "check_status" };
// It matches nothing, or it would mute the tests that run at that hour.
export const nightly = { cron: "0 2 * * *", duration: "1h", match: "rule:none" };
// The egress guard refuses it, so its notification stays undelivered.
export const hook = { type: "webhook", url: "http://127.0.0.1:9/" };
export const saved = { query: "in:checks" };
export const sshPolicy = { devices: "in:devices", grants: [{ users: ["root"], principals: ["root"] }] };
// The egress guard refuses it too.
export const provider = {
  issuer: "http://127.0.0.1:9/a",
  client_id: "rookery",
  public_client: true,
  rules: [{ group: "noc", role: "viewer" }],
};
export const swept = { cidr: "127.0.9.1", ports: [] };
export const exporter = { address: "127.0.0.7" };
export const labelSet = { labels: ["app"] };
export const ipam = { type: "netbox", url: "http://127.0.0.1:9/", credential: "shared", paused: true };
export const allowance = { credential: "shared", purpose: "inventory", devices: "ip:192.0.2.99" };
export const MAC = "00:00:5e:00:53:01";
export const device = { ip: "127.0.0.2", hostname: "owned", mac: MAC };

/** A credential that bodies above refer to, and so every tenant needs. */
export const SHARED = { name: "shared", ...token };

/** The configuration that the routes above read and change. */
export const OWNED = {
  partitions: [{ name: "owned" }],
  credentials: [{ name: "owned", ...token }, SHARED],
  credential_rules: [{ name: "owned", ...allowance }],
  integrations: [{ name: "owned", ...ipam }],
  checks: [{ name: "owned", ...tcp }],
  devices: [device, { ip: "127.0.0.5" }, { ip: "127.0.0.6" }],
  channels: [
    { name: "owned", ...hook },
    { name: "pager", ...hook },
  ],
  alert_rules: [
    { name: "owned", ...rule },
    { name: "always", type: "query", query: "in:checks name:owned", channels: ["pager"] },
  ],
  discovery: [{ name: "owned", ...swept }],
  snmp_profiles: [{ name: "owned" }],
  flow_exporters: [{ name: "owned", address: "127.0.0.8" }],
  flow_metrics: [{ name: "owned", ...labelSet }],
  log_rules: [{ name: "owned", match: "level:ERROR" }],
  reports: [{ name: "owned" }],
  saved_queries: [{ name: "owned", ...saved }],
  ssh_policies: [{ name: "owned", ...sshPolicy }],
  sign_in_providers: [{ name: "owned", ...provider, issuer: "http://127.0.0.1:9/b" }],
  maintenance_windows: [{ name: "owned", ...nightly }],
};
