import type { Api } from "../api.ts";
import { onPostgres, type FreshEngines } from "../engines.ts";
import { HOST_KEY } from "../ssh-target.ts";
import { waitFor } from "../wait.ts";
import { tables } from "./engines.ts";
import { addFlows } from "./flows.ts";
import { addLogs } from "./logs.ts";
import { storedResult } from "./rows.ts";
import { addClusters } from "./virtualization.ts";

export const SECRET = "s3cret-that-no-query-shows";

/** A finished run of each integration, and of each range with one host. */
async function addSweeps({ postgresUrl }: FreshEngines, slug: string): Promise<void> {
  await onPostgres(
    postgresUrl,
    `WITH runs AS (
      INSERT INTO discovery_runs (tenant, range_id, spec, addresses, trigger, status, agents, finished_at)
      SELECT tenant, id, spec, addresses, 'manual', 'completed', ARRAY[name], now() FROM discovery WHERE tenant = '${slug}'
      RETURNING *, cidr::inet + 1 AS ip
    ), syncs AS (
      INSERT INTO integration_runs (tenant, integration_id, integration, type, partition, status, trigger, counts, finished_at)
      SELECT tenant, id, name, type, partition, 'completed', 'manual', '{"devices":2}', now() FROM integrations WHERE tenant = '${slug}'
    ), chunks AS (
      INSERT INTO discovery_chunks (tenant, run_id, first, count, first_ip, agent, ping, snmp, details)
      SELECT tenant, id, 0, 2, host(ip)::inet, range, '{250,-1}', '{}', '[{"ports":[22]}]' FROM runs
    )
    INSERT INTO discovered_hosts (tenant, range_id, ip, status, hostname, mac, ping, snmp, ports)
    SELECT tenant, range_id, host(ip)::inet, 'waiting', range, '00:00:5e:00:53:09', 'answered', 'off',
      '[{"port":22,"ssh_version":"dropbear"}]' FROM runs`,
  );
}

/** What a poll of each device leaves, with a cable between the two and an endpoint on each. */
async function addPolls({ postgresUrl }: FreshEngines, slug: string): Promise<void> {
  const own = `FROM devices WHERE tenant = '${slug}' AND deleted_at IS NULL`;
  const mac = "replace(spec ->> 'mac', ':53:', ':54:')";
  await onPostgres(
    postgresUrl,
    `INSERT INTO interfaces (tenant, device_uid, if_index, interface_uid, if_name, if_type, mac, ip_addresses)
     SELECT tenant, uid, 1, hostname, hostname, 6, spec ->> 'mac', ARRAY[key] ${own};
     INSERT INTO device_readings
     SELECT uid, tenant, now(), now() + interval '1 hour', 60, 12.5, 40, '{1}', '{1}', '{1}', '{1e9}', '{5e5}', '{25e4}', '{0}', '{0.5}' ${own};
     INSERT INTO neighbors (tenant, partition, device_uid, protocol, if_index, sys_name, address, capabilities)
     SELECT tenant, partition, uid, 'lldp', 1, hostname, '192.0.2.9', '{bridge}' ${own};
     INSERT INTO links (tenant, device_uid, port, remote_uid, remote_port, protocols)
     SELECT tenant, uid, hostname, (SELECT min(uid) ${own} AND uid <> near.uid), '', '{lldp}' FROM (SELECT * ${own}) AS near;
     INSERT INTO arp_entries (tenant, partition, device_uid, if_index, ip, mac) SELECT tenant, partition, uid, 1, '192.0.2.7', ${mac} ${own};
     INSERT INTO fdb_entries (tenant, partition, device_uid, mac, vlan, bridge_port, if_index, status)
     SELECT tenant, partition, uid, ${mac}, 10, 1, 1, 'learned' ${own};
     INSERT INTO endpoints (tenant, partition, mac, ip, ips, switch_uid, if_index, port, is_present, has_conflict, is_on_several,
       is_contested, first_seen_time, seen_at)
     SELECT tenant, partition, ${mac}, '192.0.2.7', '{192.0.2.7}', uid, 1, hostname, true, true, false, false, now(), now() ${own};
     INSERT INTO endpoint_history (tenant, endpoint_id, time, change, message, port)
     SELECT tenant, id, now(), 'appeared', port, port FROM endpoints WHERE tenant = '${slug}'`,
  );
}

/**
 * A tenant with rows of every entity, whose names all begin with its slug. Its rules fire for each
 * device. Its agents, and the results that they would give, are written directly.
 */
export async function fillSite(
  admin: Api,
  engines: FreshEngines,
  slug: string,
  webhook: string,
): Promise<Api> {
  const api = await admin.newTenant(slug);
  const { intoPostgres, intoClickHouse } = tables(engines);
  const two = <T>(make: (name: string, index: number) => T): T[] =>
    [1, 2].map((index) => make(`${slug}-${index}`, index));

  await api.post("/api/apply", {
    partitions: two((name) => ({ name, description: "A branch" })),
    credentials: two((name, index) =>
      index === 1
        ? { name, type: "basic", username: name, password: SECRET }
        : { name, type: "token", token: SECRET },
    ),
    credential_rules: two((name) => ({
      name,
      credential: `${slug}-2`,
      purpose: "inventory",
      devices: "tags.none:none",
    })),
    integrations: two((name) => ({
      name,
      type: "netbox",
      url: "http://127.0.0.1:9",
      credential: `${slug}-2`,
      paused: true,
    })),
    devices: two((hostname, index) => ({
      ip: `127.0.0.${index}`,
      hostname,
      mac: `00:00:5e:00:53:0${index}`,
      risk_level: "High",
      is_managed: true,
      os: { name: "Linux" },
      tags: { owner: slug },
    })),
    checks: two((name, index) => ({
      name,
      type: "tcp",
      host: `127.0.0.${index}`,
      port: 9,
      interval: "1h",
      tags: { team: slug },
      ...(index === 2 && { depends_on: [`${slug}-1`] }),
    })),
    channels: two((name) => ({ name, type: "webhook", url: `${webhook}/${SECRET}` })),
    alert_rules: two((name) => ({
      name,
      type: "query",
      query: "in:devices",
      every: "1s",
      severity: "warning",
      channels: [name],
    })),
    maintenance_windows: two((name) => ({
      name,
      match: "rule:none",
      starts_at: "2026-01-01T00:00:00Z",
      duration: "1h",
    })),
    discovery: two((name, index) => ({ name, cidr: `127.0.${index}.0/30`, cron: "0 0 1 1 *", paused: true })),
    snmp_profiles: two((name) => ({ name, vendor: slug, type: "Switch" })),
    flow_exporters: two((name, index) => ({ name, address: `127.0.0.${index}`, sampling_rate: 10 })),
    flow_metrics: two((name) => ({ name: name.replaceAll("-", "_"), labels: ["app"], description: name })),
    log_rules: two((name) => ({ name, match: "level:ERROR" })),
    ssh_policies: two((name) => ({
      name,
      devices: "in:devices",
      grants: [{ users: [name], principals: ["root"] }],
    })),
    reports: two((name) => ({ name, sections: ["alerts"], cron: "0 0 29 2 *" })),
    saved_queries: two((name) => ({ name, query: "in:checks", pinned: true })),
  });
  await Promise.all([
    ...two((username) => api.post("/api/users", { username, password: SECRET, role: "viewer" })),
    ...two((name) => api.post("/api/silences", { match: "rule:none", duration: "1h", comment: name })),
    ...two((name) => api.post("/api/edge-packages", { name, partition: "default" })),
    ...two((name) => api.post(`/api/reports/${name}/run`, {})),
    api.newKey("viewer", { name: slug, scopes: ["checks:read"] }),
    api.post("/api/remote-access/host-keys/import", {
      known_hosts: two((name) => `${name} ${HOST_KEY}`).join("\n"),
    }),
    intoPostgres(
      "agents",
      two((name, index) => ({
        tenant: slug,
        name,
        partition: `${slug}-1`,
        package_id: crypto.randomUUID(),
        fingerprint: name,
        certificate_expires_at: new Date(Date.now() + 86_400_000),
        address: ["::ffff:127.0.0.1", "::1"][index - 1],
        profile: { version: "1.0.0", hostname: name, capabilities: ["icmp"], capacity: 10 },
      })),
    ),
    intoPostgres(
      "assistant_requests",
      two((model) => ({
        tenant: slug,
        purpose: "chat",
        provider: "openai",
        model,
        masked: true,
        body: SECRET,
        outcome: "sent",
      })),
    ),
    intoClickHouse(
      "interface_samples",
      two((interface_uid, if_index) => ({
        tenant: slug,
        slot: new Date(Date.now() - 1000),
        device_uid: slug,
        interface_uid,
        if_index,
        check_name: "snmp-poll@127.0.0.1",
        in_bps: 0.25,
      })),
    ),
    intoClickHouse(
      "results",
      two((check_name, index) =>
        storedResult(slug, {
          slot: Date.now() - 1000,
          check_name,
          type: "snmp",
          metrics: { latency_ms: index / 3 },
        }),
      ),
    ),
  ]);
  for (const username of two((name) => name)) {
    await api.ok("PATCH", `/api/users/${username}`, { role: "operator" });
    const user = await api.signIn(slug, username, SECRET);
    const { id } = await user.post("/api/remote-access/sessions", { device: "127.0.0.1", principal: "root" });
    await user.post(`/api/remote-access/sessions/${id}/end`);
  }
  for (const merge of ["127.0.0.3", "127.0.0.4"]) {
    await api.post("/api/devices", { ip: merge });
    await api.post("/api/device-merges", { keep: "127.0.0.1", merge });
  }
  await addSweeps(engines, slug);
  await addPolls(engines, slug);
  await addClusters(engines, slug);
  await addFlows(tables(engines), slug);
  await addLogs(intoClickHouse, slug);
  await waitFor("both rules to have notified", async () => {
    const { results } = await api.post("/api/query", { query: "in:notifications status:delivered" });
    const events = await api.post("/api/query", { query: "in:events log_name:alert" });
    return results.length >= 2 && events.results.length >= 2;
  });
  await waitFor(
    "both reports",
    async () => (await api.list("/api/report-runs?status=completed")).length === 2,
  );
  return api;
}
