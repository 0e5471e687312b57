import { ECHO, bundle } from "./plugins.ts";
import { HOST_KEY } from "./ssh-target.ts";

type Fixture = {
  /** The status for a viewer of the tenant that owns the objects, and for an admin of another. */
  viewer: number;
  stranger: number;
  body?: unknown;
  query?: string;
  /** The action and target that a successful call leaves in the audit log. */
  audit?: [string, string];
  /** A POST that writes nothing. */
  onlyReads?: true;
  /** How it fails in this installation. A test that has what it needs sees it succeed, and its audit entry. */
  failsWith?: number;
};

export const PASSWORD = "a password of some length";
const tcp = { type: "tcp", host: "127.0.0.1", port: 9, paused: true };
const token = { type: "token", token: "t" };
const rule = { type: "check_status" };
const nightly = { cron: "0 2 * * *", duration: "1h" };
// The egress guard refuses it, so its notification stays undelivered.
const hook = { type: "webhook", url: "http://127.0.0.1:9/" };
const saved = { query: "in:checks" };
const sshPolicy = { devices: "in:devices", grants: [{ users: ["root"], principals: ["root"] }] };
// The egress guard refuses it too.
const provider = {
  issuer: "http://127.0.0.1:9/a",
  client_id: "rookery",
  public_client: true,
  rules: [{ group: "noc", role: "viewer" }],
};
const proof = { password: PASSWORD, code: "000000" };
const swept = { cidr: "127.0.9.1", ports: [] };
const exporter = { address: "127.0.0.7" };
const labelSet = { labels: ["app"] };
const ipam = { type: "netbox", url: "http://127.0.0.1:9/", credential: "shared", paused: true };
const allowance = { credential: "shared", purpose: "inventory", devices: "ip:192.0.2.99" };
const ofRange = { range: "owned" };
export const MAC = "00:00:5e:00:53:01";
const device = { ip: "127.0.0.2", hostname: "owned", mac: MAC };
const VERSION = "/api/plugins/{name}/versions/{version}";
const note = { description: "changed" };
const open = { viewer: 200, stranger: 200 };
const listed = { viewer: 403, stranger: 200 };
const read = { viewer: 200, stranger: 404 };
const guarded = { viewer: 403, stranger: 404 };
const creates = { viewer: 403, stranger: 201 };
const asks = { ...open, onlyReads: true } as const;
const refused = { viewer: 403, stranger: 403 };

function kind(
  singular: string,
  spec: object,
  viewer: number,
  all = `/api/${singular.replaceAll("_", "-").replace(/y$/, "ie")}s`,
): Record<string, Fixture> {
  return {
    [`GET ${all}`]: { viewer, stranger: 200 },
    [`GET ${all}/{name}`]: { viewer, stranger: 404 },
    [`POST ${all}`]: { ...creates, body: { name: "new", ...spec }, audit: [`${singular}.create`, "new"] },
    [`PATCH ${all}/{name}`]: { ...guarded, body: note, audit: [`${singular}.update`, "owned"] },
    [`DELETE ${all}/{name}`]: { ...guarded, audit: [`${singular}.delete`, "owned"] },
    // It makes one of that name in the caller's own tenant.
    [`PUT ${all}/{name}`]: { ...listed, body: spec, audit: [`${singular}.replace`, "owned"] },
  };
}

/** Every route, in an order in which each can succeed. Each object that a path names is called "owned". */
export const ROUTES: Record<string, Fixture> = {
  "GET /healthz": open,
  "GET /readyz": open,
  "GET /api/openapi.json": open,
  "GET /api/stream": open,
  "GET /metrics": open,
  "GET /api/cluster": open,
  "POST /api/cluster/nodes/{id}/drain": { ...refused, failsWith: 409 },
  "POST /api/cluster/nodes/{id}/resume": { ...refused, audit: ["node.resume", expect.any(String)] },
  "GET /api/export": open,
  "GET /api/audit": listed,
  "POST /api/query": { ...asks, body: saved },
  "POST /api/query/csv": { ...asks, body: saved },
  "POST /api/query/complete": { ...asks, body: { query: "in:checks name:", position: 15 } },
  "GET /api/query/catalogue": open,
  "GET /api/alerts": open,
  "GET /api/alerts/{id}": read,
  "GET /api/alert-summary": open,
  "GET /api/notifications": open,
  "POST /api/notifications/{id}/retry": { ...guarded, audit: ["notification.retry", expect.any(String)] },
  "POST /api/alerts/{id}/acknowledge": {
    ...guarded,
    audit: ["alert.acknowledge", expect.stringContaining("owned")],
  },
  "POST /api/channels/{name}/test": { ...guarded, audit: ["channel.test", "owned"] },
  "GET /api/agents": open,
  "GET /api/agents/{name}": read,
  "DELETE /api/agents/{name}": { ...guarded, audit: ["agent.delete", "owned"] },
  "GET /api/barred-agents": open,
  "DELETE /api/barred-agents/{name}": { ...guarded, failsWith: 404 },
  "GET /api/check-summary": open,
  "GET /api/check-throughput": open,
  "GET /api/check-activity": { ...open, query: "names=owned" },
  "GET /api/checks/{name}/results": read,
  "GET /api/checks/{name}/uptime": read,
  "GET /api/checks/{name}/history": read,
  "POST /api/checks/{name}/run": { ...guarded, audit: ["check.run", "owned"] },
  "GET /api/discovery-runs": open,
  "GET /api/discovery-runs/{id}": read,
  "GET /api/discovery-runs/{id}/log": read,
  "POST /api/discovery-runs/{id}/cancel": { ...guarded, failsWith: 409 },
  "POST /api/discovery/{name}/run": { ...guarded, audit: ["range.run", "owned"] },
  "GET /api/discovered-hosts": open,
  "POST /api/discovered-hosts/ignore": { ...guarded, body: ofRange, audit: ["host.ignore", "owned"] },
  "POST /api/discovered-hosts/restore": { ...guarded, body: ofRange, audit: ["host.restore", "owned"] },
  "POST /api/discovered-hosts/approve": { ...guarded, body: ofRange, audit: ["host.approve", "owned"] },
  "POST /api/credentials/test": {
    ...guarded,
    body: { ip: "127.0.0.1", credential: "owned" },
    failsWith: 400,
  },
  "GET /api/built-in-snmp-profiles": open,
  ...kind("range", swept, 200, "/api/discovery"),
  "GET /api/integration-runs": open,
  "GET /api/integration-runs/{id}": read,
  "POST /api/integration-runs/{id}/cancel": { ...guarded, failsWith: 409 },
  "POST /api/integrations/{name}/run": { ...guarded, audit: ["integration.run", "owned"] },
  "GET /api/integration-prefixes": open,
  // These need an AWX. integrations.test.ts has one.
  "GET /api/integrations/{name}/job-templates": { ...guarded, failsWith: 409 },
  "POST /api/integrations/{name}/launch": {
    ...guarded,
    body: { template: 1, devices: ["owned"] },
    failsWith: 409,
  },
  "GET /api/awx-jobs": open,
  "GET /api/awx-jobs/{id}": { viewer: 404, stranger: 404, failsWith: 404 },
  ...kind("integration", ipam, 200),
  "POST /api/credential-rules/preview": { ...listed, onlyReads: true, body: allowance },
  ...kind("credential_rule", allowance, 403),
  ...kind("snmp_profile", {}, 200),
  ...kind("check", tcp, 200),
  ...kind("credential", token, 403),
  ...kind("partition", {}, 200),
  ...kind("alert_rule", rule, 200),
  ...kind("maintenance_window", nightly, 200),
  ...kind("channel", hook, 200),
  ...kind("saved_query", saved, 200),
  // No key is given a terminal.
  "GET /api/remote-access/devices/{device}": refused,
  "POST /api/remote-access/sessions": {
    ...refused,
    body: { device: device.ip, principal: "root" },
    audit: ["terminal.request", "owned"],
  },
  "GET /api/remote-access/sessions": listed,
  "GET /api/remote-access/sessions/{id}": guarded,
  "POST /api/remote-access/sessions/{id}/end": { ...guarded, audit: ["terminal.end", "owned"] },
  "GET /api/remote-access/host-keys": listed,
  "POST /api/remote-access/host-keys/import": {
    ...listed,
    body: { known_hosts: `new ${HOST_KEY}` },
    audit: ["host_key.import", "default"],
  },
  "POST /api/remote-access/host-keys/{id}/accept": { ...guarded, failsWith: 409 },
  "DELETE /api/remote-access/host-keys/{id}": { ...guarded, audit: ["host_key.delete", "owned"] },
  "GET /api/remote-access/ca": listed,
  "GET /api/remote-access/ca.pub": open,
  "POST /api/remote-access/ca/rotate": {
    ...listed,
    body: { step: "publish" },
    audit: ["ssh_ca.rotate", expect.stringMatching(/^SHA256:/)],
  },
  ...kind("ssh_policy", sshPolicy, 403),
  ...kind("log_rule", { match: "level:ERROR" }, 200),
  ...kind("flow_exporter", exporter, 200),
  // An address has one entry, and "new" has taken the other.
  "PUT /api/flow-exporters/{name}": {
    ...listed,
    body: { address: "127.0.0.8" },
    audit: ["flow_exporter.replace", "owned"],
  },
  ...kind("flow_metric", labelSet, 200),
  "GET /api/prometheus/flows": open,
  "GET /api/collectors": open,
  "GET /api/senders": open,
  "POST /api/logs/tail": { ...asks, body: {} },
  "GET /api/topology": open,
  "GET /api/discovery-suggestions": open,
  "GET /api/prometheus/targets": open,
  "GET /api/prometheus/metrics": open,
  "GET /api/endpoints": open,
  "GET /api/endpoints/{mac}": read,
  "GET /api/endpoints/{mac}/timeline": read,
  "GET /api/endpoint-summary": open,
  ...Object.fromEntries(
    ["clusters", "hosts", "guests", "storage", "networks", "disks", "pools", "osds"].map((list) => [
      `GET /api/virtualization/${list}`,
      open,
    ]),
  ),
  // Only a hypervisor's answers make these. proxmox.test.ts reads them, also as another tenant.
  "GET /api/virtualization/hosts/{id}": { viewer: 404, stranger: 404, failsWith: 404 },
  "GET /api/virtualization/guests/{id}": { viewer: 404, stranger: 404, failsWith: 404 },
  "GET /api/watchlist": open,
  "PUT /api/watchlist/{mac}": { ...listed, body: {}, audit: ["watchlist.add", MAC] },
  "DELETE /api/watchlist/{mac}": { ...guarded, audit: ["watchlist.remove", MAC] },
  "GET /api/devices/{uid}/interface-history": { ...open, query: "interface=eth0" },
  "GET /api/device-merges": open,
  "POST /api/device-merges/{id}/undo": { ...guarded, audit: ["device.unmerge", expect.any(String)] },
  "POST /api/device-merges": {
    ...guarded,
    body: { keep: "127.0.0.5", merge: "127.0.0.6" },
    audit: ["device.merge", expect.any(String)],
  },
  "GET /api/devices": open,
  "GET /api/devices/{name}": read,
  "POST /api/devices": { ...creates, body: { ip: "127.0.0.3" }, audit: ["device.create", "127.0.0.3"] },
  "PATCH /api/devices/{name}": { ...guarded, body: note, audit: ["device.update", device.ip] },
  "PUT /api/devices/{name}": { ...guarded, body: device, audit: ["device.replace", device.ip] },
  "DELETE /api/devices/{name}": { ...guarded, audit: ["device.delete", device.ip] },
  "POST /api/devices/import": {
    ...listed,
    body: { base64: btoa("ip\n127.0.0.4\n") },
    audit: ["device.import", "1 created, 0 updated"],
  },
  "POST /api/alert-rule-preview": { ...listed, onlyReads: true, body: { rule: { name: "new", ...rule } } },
  "GET /api/silences": open,
  "POST /api/silences": {
    ...creates,
    body: { match: "rule:new", duration: "1h" },
    audit: ["silence.create", "rule:new"],
  },
  "DELETE /api/silences/{id}": { ...guarded, audit: ["silence.end", "rule:owned"] },
  "POST /api/apply": {
    ...listed,
    body: { checks: [{ name: "applied", ...tcp }] },
    audit: ["check.apply", "1 created"],
  },
  "GET /api/edge-packages": listed,
  "POST /api/edge-packages": { ...creates, body: { name: "new" }, audit: ["edge_package.create", "new"] },
  "GET /api/edge-packages/{id}": guarded,
  "GET /api/edge-packages/{id}/download": { ...guarded, audit: ["edge_package.download", "owned"] },
  "POST /api/edge-packages/{id}/revoke": { ...guarded, audit: ["edge_package.revoke", "owned"] },
  "GET /api/plugin-key": open,
  "GET /api/plugins": open,
  "POST /api/plugins": { ...creates, body: bundle("new", ECHO), audit: ["plugin.upload", "new 1.0.0"] },
  "POST /api/plugin-imports": {
    viewer: 403,
    stranger: 400,
    body: { url: hook.url, sha256: "0".repeat(64) },
    failsWith: 400,
  },
  "GET /api/plugins/{name}": read,
  [`GET ${VERSION}`]: read,
  [`GET ${VERSION}/bundle`]: guarded,
  [`POST ${VERSION}/approve`]: { ...guarded, audit: ["plugin.approve", "owned 1.0.0"] },
  "POST /api/plugins/{name}/rollback": {
    ...guarded,
    body: { version: "1.0.0" },
    audit: ["plugin.rollback", "owned 1.0.0"],
  },
  [`POST ${VERSION}/revoke`]: { ...guarded, audit: ["plugin.revoke", "owned 1.0.0"] },
  [`DELETE ${VERSION}`]: { ...guarded, audit: ["plugin.delete_version", "owned 1.0.0"] },
  "DELETE /api/plugins/{name}": { ...guarded, audit: ["plugin.delete", "owned"] },
  "GET /api/authority": refused,
  "POST /api/authority/rotate": { ...refused, audit: ["authority.rotate", expect.any(String)] },
  "POST /api/authority/retire": {
    ...refused,
    body: { force: true },
    audit: ["authority.retire", expect.any(String)],
  },
  "GET /api/users": listed,
  "POST /api/users": {
    ...creates,
    body: { username: "new", password: PASSWORD, role: "viewer" },
    audit: ["user.create", "new"],
  },
  "PATCH /api/users/{username}": { ...guarded, body: { disabled: true }, audit: ["user.update", "owned"] },
  "DELETE /api/users/{username}/totp": { ...guarded, audit: ["user.reset_totp", "owned"] },
  "DELETE /api/users/{username}": { ...guarded, audit: ["user.delete", "owned"] },
  "GET /api/sign-in-settings": listed,
  "PATCH /api/sign-in-settings": {
    ...listed,
    body: { require_totp: false },
    audit: ["sign_in_settings.update", "owner"],
  },
  "POST /api/sign-in-providers/{name}/test": { ...guarded, audit: ["sign_in_provider.test", "owned"] },
  ...kind("sign_in_provider", provider, 403),
  // An issuer has one provider, and "new" has taken the other.
  "PUT /api/sign-in-providers/{name}": {
    ...listed,
    body: { ...provider, issuer: "http://127.0.0.1:9/b" },
    audit: ["sign_in_provider.replace", "owned"],
  },
  "GET /api/api-keys": listed,
  "POST /api/api-keys": {
    ...creates,
    body: { name: "new", role: "viewer" },
    audit: ["api_key.create", "new"],
  },
  "DELETE /api/api-keys/{id}": { ...guarded, audit: ["api_key.revoke", "owned"] },
  "GET /api/quotas": open,
  "PUT /api/quotas/{name}": { ...refused, body: { limit: 100 }, audit: ["quota.set", "checks"] },
  "DELETE /api/quotas/{name}": { ...refused, audit: ["quota.reset", "checks"] },
  "GET /api/tenants": refused,
  "POST /api/tenants": { ...refused, body: { slug: "new", name: "New" }, audit: ["tenant.create", "new"] },
  "PATCH /api/tenants/{slug}": { ...refused, body: { name: "Other" }, audit: ["tenant.update", "owned"] },
  "DELETE /api/tenants/{slug}": { ...refused, audit: ["tenant.delete", "owned"] },
  "GET /api/session": open,
  "POST /api/session": {
    ...open,
    body: { tenant: "owner", username: "root", password: PASSWORD },
    audit: ["session.create", "root"],
  },
  "GET /api/session/providers": open,
  "POST /api/session/oidc": { viewer: 404, stranger: 404, body: { provider: "none" }, failsWith: 404 },
  "GET /api/session/oidc/callback": { viewer: 303, stranger: 303, failsWith: 303 },
  "GET /api/session/account": refused,
  "POST /api/session/totp": { ...refused, body: { password: PASSWORD }, audit: ["user.start_totp", "root"] },
  "POST /api/session/totp/confirm": { ...refused, body: { code: "wrong" }, failsWith: 400 },
  "POST /api/session/totp/recovery-codes": { ...refused, body: proof, failsWith: 409 },
  "POST /api/session/totp/disable": { ...refused, body: proof, failsWith: 409 },
  "POST /api/session/password": {
    ...refused,
    body: { current_password: PASSWORD, new_password: PASSWORD },
    audit: ["user.change_password", "root"],
  },
  "DELETE /api/session": { ...refused, audit: ["session.delete", "root"] },
};
export const PUBLIC = [
  "GET /healthz",
  "GET /readyz",
  "GET /api/openapi.json",
  "POST /api/session",
  "GET /api/session/providers",
  "POST /api/session/oidc",
  "GET /api/session/oidc/callback",
];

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
  saved_queries: [{ name: "owned", ...saved }],
  ssh_policies: [{ name: "owned", ...sshPolicy }],
  sign_in_providers: [{ name: "owned", ...provider, issuer: "http://127.0.0.1:9/b" }],
  maintenance_windows: [{ name: "owned", ...nightly }],
};
