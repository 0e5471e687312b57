import { hash } from "node:crypto";
import { LRUCache } from "lru-cache";
import sql, { join, raw } from "sql-template-tag";
import { z } from "zod";
import { handle, type Handler, type ServiceContext } from "../../shared/cluster/service.ts";
import { getOrAdd } from "../../shared/collections.ts";
import { RookeryError } from "../../shared/contracts/errors.ts";
import { listKnownNames } from "../../shared/contracts/masking.ts";
import { cached } from "../../shared/loops.ts";

/** Where hosts' names are stored. Of two spellings, answers show that of the earlier source. */
const SOURCES = [
  "SELECT hostname FROM devices",
  "SELECT unnest(device_names(spec, system, observed)) FROM devices",
  "SELECT name FROM agents",
  "SELECT profile ->> 'hostname' FROM agents",
  "SELECT name FROM edge_packages",
  "SELECT unnest(check_hosts(spec)) FROM checks",
  "SELECT name FROM virtual_clusters UNION ALL SELECT name FROM virtual_hosts UNION ALL SELECT name FROM virtual_guests",
  "SELECT unnest(ARRAY[sys_name, chassis_id]) FROM neighbors",
  "SELECT hostname FROM endpoints UNION ALL SELECT hostname FROM swept_addresses",
  "SELECT unnest(ARRAY[hostname, system ->> 'sys_name']) FROM discovered_hosts",
  "SELECT unnest(ARRAY[fields ->> 'hostname', fields ->> 'name']) FROM device_reports",
  "SELECT name FROM flow_exporters",
  "SELECT host FROM host_keys WHERE NOT is_indirect",
  "SELECT unnest(hosts) FROM awx_jobs",
  "SELECT substring(spec ->> 'url' FROM '://([^/:?#]+)') FROM integrations",
  "SELECT substring(target FROM '://([^/:?#]+)') FROM channels",
  "SELECT unnest(ARRAY[hostname, switch]) FROM endpoint_history",
  "SELECT name FROM former_names",
];
const MAX_NAMES = 500_000;

const STORED = sql`
  SELECT coalesce(json_agg(name ORDER BY source, name), '[]') FROM (
    SELECT name, min(source) AS source
    FROM (${join(
      SOURCES.map((source, index) =>
        raw(`SELECT name COLLATE "C" AS name, ${index} AS source FROM (${source}) AS each (name)`),
      ),
      " UNION ALL ",
    )}) AS sources
    WHERE name <> '' GROUP BY name LIMIT ${MAX_NAMES + 1}
  ) AS names`;

/** Anyone who can send a log can make up names, so too many of these must not stop the assistant. */
const MAX_SENDERS = 50_000;
const ALL_SENDERS_TTL_MS = 600_000;
const RECENT_MS = 3_600_000;

const SENDERS = `
  SELECT hostname AS name FROM (${["logs", "spans", "bmp_events"]
    .map(
      (table) => `
    SELECT hostname, count() AS lines FROM ${table}
    WHERE tenant = {tenant:String} AND observed_timestamp >= fromUnixTimestamp64Milli({since:Int64}) GROUP BY hostname`,
    )
    .join(" UNION ALL ")})
  WHERE hostname != '' GROUP BY hostname ORDER BY sum(lines) DESC, hostname LIMIT ${MAX_SENDERS}`;

/** Read anew for each request to a model, so that a device which was added a moment ago is among them. */
export function knownNamesHandler({ db, clickhouse }: ServiceContext): Handler {
  const allSenders = new LRUCache<string, () => Promise<string[]>>({
    max: 32,
    ttl: ALL_SENDERS_TTL_MS,
    ttlAutopurge: true,
  });
  const sendersSince = async (tenant: string, since: number): Promise<string[]> =>
    (await clickhouse.rows(z.object({ name: z.string() }), SENDERS, { tenant, since })).map(
      ({ name }) => name,
    );

  return handle(listKnownNames, async ({ tenant, unless }) => {
    const [[stored = []], earlier, recent] = await Promise.all([
      db.inTenant(tenant, (tx) => tx.column(z.array(z.string()), STORED), { readOnly: true }),
      getOrAdd(allSenders, tenant, () => cached(ALL_SENDERS_TTL_MS, () => sendersSince(tenant, 0)))(),
      sendersSince(tenant, Date.now() - RECENT_MS),
    ]);
    if (stored.length > MAX_NAMES) {
      throw new RookeryError(
        "too_large",
        `the tenant has over ${MAX_NAMES} names of hosts, which is more than can be masked`,
      );
    }
    const names = [...stored, ...[...new Set([...earlier, ...recent])].sort()];
    const digest = hash("sha256", JSON.stringify(names));
    return { digest, names: digest === unless ? null : names };
  });
}
