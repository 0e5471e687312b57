import sql, { type Sql } from "sql-template-tag";
import { z } from "zod";
import type { Call } from "../../../shared/cluster/call.ts";
import type { Rpc } from "../../../shared/cluster/rpc.ts";
import { handle, type Handler } from "../../../shared/cluster/service.ts";
import { chunks } from "../../../shared/collections.ts";
import { DEFAULT_PARTITION } from "../../../shared/contracts/access.ts";
import { normalAddress } from "../../../shared/contracts/addresses.ts";
import {
  approveHosts,
  ignoreHosts,
  restoreHosts,
  type HostChoice,
} from "../../../shared/contracts/discovered-hosts.ts";
import { ranges } from "../../../shared/contracts/discovery.ts";
import { invalid, notFound } from "../../../shared/contracts/errors.ts";
import { snmpIdentity } from "../../../shared/contracts/observations.ts";
import { openPort } from "../../../shared/contracts/sweep.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";
import { approveFurther, IS_FURTHER, overlapping } from "./rows.ts";
import { sight } from "./sightings.ts";

const APPROVED_AT_ONCE = 1024;
const MAX_AUDITED_KEYS = 50;

const place = z.object({ range_id: z.number(), ip: z.string() });
type Place = z.output<typeof place>;

const known = <S extends z.ZodType>(schema: S): z.ZodType<z.output<S> | undefined> =>
  schema.nullable().transform((value) => value ?? undefined);
const label = known(z.string());
const storedHost = z.object({
  ip: z.string(),
  ...{ mac: label, hostname: label, type: label, vendor: label, credential: label },
  system: known(snmpIdentity),
  ports: known(z.array(openPort)),
});

/** A query for the rows that were named. Throws for a name that has none. */
async function named(tx: Transaction, { hosts = [], range }: HostChoice): Promise<Sql> {
  if (range !== undefined) {
    const [id] = await tx.column(z.number(), sql`SELECT id FROM discovery WHERE name = ${range}`);
    if (id === undefined) throw notFound("range", range);
    const own = sql`FROM discovered_hosts WHERE range_id = ${id}`;
    return sql`
      SELECT range_id, ip, identity ${own}
      UNION ALL SELECT range_id, ip, identity FROM discovered_hosts
      WHERE range_id = ANY(ARRAY(${overlapping(id)})) AND ip IN (SELECT ip ${own})`;
  }
  const keys = hosts.map((key, index) => {
    const [, address = "", partition = DEFAULT_PARTITION] = /^([^@]*)(?:@(.+))?$/.exec(key) ?? [];
    return { index, ip: normalAddress(address), partition };
  });
  const rows = sql`
    SELECT index, range_id, host.ip, identity
    FROM jsonb_to_recordset(${JSON.stringify(keys)}) AS key (index integer, ip inet, partition text)
    JOIN discovery ON discovery.partition = key.partition AND cidr >>= key.ip
    JOIN discovered_hosts AS host ON range_id = id AND host.ip = key.ip`;
  const found = new Set(await tx.column(z.number(), rows));
  const hint = "; one outside the partition default is IP@PARTITION";
  const problems = hosts.flatMap((key, index) =>
    found.has(index)
      ? []
      : { field: `hosts[${index}]`, message: `there is no discovered host "${key}"${hint}` },
  );
  if (problems.length > 0) throw invalid(problems);
  return rows;
}

/** The named rows and their devices' other addresses. Those that answer SNMP come first, and so make the devices. */
async function chosen(tx: Transaction, choice: HostChoice, statuses: readonly string[]): Promise<Sql> {
  return sql`
    WITH named AS (${await named(tx, choice)})
    SELECT range_id, ip FROM discovered_hosts JOIN (
      SELECT range_id, ip FROM named
      UNION SELECT range_id, ip FROM discovered_hosts WHERE identity IN (SELECT identity FROM named)
    ) AS wanted USING (range_id, ip)
    WHERE status = ANY(${statuses}) ORDER BY system IS NULL, ip`;
}

function audited({ hosts = [], range }: HostChoice, addresses: number): { target: string; details: object } {
  const target = range ?? (hosts.length === 1 ? hosts.join() : `${hosts.length} hosts`);
  return { target, details: { addresses, range, hosts: hosts.slice(0, MAX_AUDITED_KEYS) } };
}

function move(call: Call, choice: HostChoice, from: string, to: string): Promise<{ addresses: number }> {
  return call.write({ topics: ["discovery"] }, async (tx) => {
    const addresses = await tx.run(sql`
      UPDATE discovered_hosts SET status = ${to} WHERE (range_id, ip) IN (${await chosen(tx, choice, [from])})`);
    return { result: { addresses }, ...audited(choice, addresses) };
  });
}

type Approval = z.output<typeof approveHosts.output>;

/** `places` are all of one range. */
async function approveSome(
  rpc: Rpc,
  call: Call,
  choice: HostChoice,
  rangeId: number,
  places: readonly Place[],
): Promise<Approval> {
  const { spec, hosts } = await call.read(async (tx) => ({
    spec: (await tx.column(ranges.spec, sql`SELECT spec FROM discovery WHERE id = ${rangeId}`))[0],
    hosts: await tx.rows(
      storedHost,
      sql`
        SELECT * FROM discovered_hosts WHERE range_id = ${rangeId} AND ip = ANY(${places.map(({ ip }) => ip)})
          AND NOT (${IS_FURTHER})
        ORDER BY system IS NULL, ip`,
    ),
  }));
  if (!spec) return { addresses: 0, devices_added: 0, shortage: null };
  const { devices, added, shortage } = await sight(
    rpc,
    { tenant: call.tenant, spec, silent: [] },
    hosts,
    "all",
  );
  return call.write({ topics: ["discovery"] }, async (tx) => {
    const matched = await tx.run(sql`
      UPDATE discovered_hosts AS host SET status = 'approved', device_uid = uid
      FROM jsonb_to_recordset(${JSON.stringify([...devices.values()])}) AS device (ip inet, uid text)
      WHERE range_id = ${rangeId} AND host.ip = device.ip`);
    const addresses = matched + (await approveFurther(tx, rangeId));
    return { result: { addresses, devices_added: added, shortage }, ...audited(choice, addresses) };
  });
}

export function approvalHandlers(rpc: Rpc): Handler[] {
  return [
    handle(ignoreHosts, (choice, call) => move(call, choice, "waiting", "ignored")),
    handle(restoreHosts, (choice, call) => move(call, choice, "ignored", "waiting")),
    handle(approveHosts, async (choice, call) => {
      // A host that is named counts whatever its status: its device may have been deleted since the last run.
      const statuses = choice.hosts ? ["waiting", "ignored", "approved"] : ["waiting"];
      const places = await call.read(async (tx) => tx.rows(place, await chosen(tx, choice, statuses)));
      const total: Approval = { addresses: 0, devices_added: 0, shortage: null };
      for (const [rangeId, ofRange] of Map.groupBy(places, ({ range_id }) => range_id)) {
        for (const some of chunks(ofRange, APPROVED_AT_ONCE)) {
          const { addresses, devices_added, shortage } = await approveSome(rpc, call, choice, rangeId, some);
          total.addresses += addresses;
          total.devices_added += devices_added;
          if (shortage !== null) return { ...total, shortage };
        }
      }
      return total;
    }),
  ];
}
