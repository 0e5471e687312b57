import ipaddr from "ipaddr.js";
import sql from "sql-template-tag";
import type { z } from "zod";
import { handle, type Handler, type ServiceContext } from "../../shared/cluster/service.ts";
import { chunks } from "../../shared/collections.ts";
import type { OutputOf } from "../../shared/contracts/action.ts";
import { deviceKey } from "../../shared/contracts/addresses.ts";
import { hasDevicesBetween, takeSightings } from "../../shared/contracts/sightings.ts";
import { recordEvents } from "../../shared/events/outbox.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import { enforceQuotas } from "../../shared/quotas/enforce.ts";
import { deviceEvent } from "./device-events.ts";
import { newDevice, readDevices, storeDevices, type DeviceRow } from "./device-rows.ts";
import { valuesOf } from "./identity/marks.ts";
import { marksOfSeen, withSeen, type Seen } from "./identity/observed.ts";
import { isUnchanged, Reconciler } from "./identity/reconciler.ts";
import { noticeDevices } from "./network/device-changes.ts";
import { takeSweep } from "./network/sweeps.ts";
import { reportedOwners } from "./reports/rows.ts";
import { lockDevices } from "./revisions.ts";
import { Room } from "./room.ts";

type Input = z.output<typeof takeSightings.input>;
type Output = OutputOf<typeof takeSightings>;

/** A MAC that answers for more addresses of one sweep is a router's. */
const MAX_ADDRESSES_OF_MAC = 8;
/** Each takes several statements, and the tenant's other writers of devices wait meanwhile. */
const RECONCILED_AT_ONCE = 100;

function seenOf({ hosts, polling }: Input): Seen[] {
  const withMac = Map.groupBy(hosts, ({ mac }) => mac);
  return hosts.map(({ snmp, ...host }) => ({
    ...host,
    ...(host.mac !== undefined &&
      (withMac.get(host.mac)?.length ?? 0) > MAX_ADDRESSES_OF_MAC && { mac: undefined, vendor: undefined }),
    source: "sweep",
    system: snmp?.identity,
    polling: snmp && { credential: snmp.credential, port: snmp.port, ...polling },
  }));
}

function isWithin(stretches: Input["silent"], ip: string): boolean {
  const orderOf = (address: string): string =>
    Buffer.from(ipaddr.parse(address).toByteArray()).toString("hex").padStart(33, "-");
  const place = orderOf(ip);
  return stretches.some(([first, last]) => orderOf(first) <= place && place <= orderOf(last));
}

/**
 * The uid of the device for each host that does not answer SNMP itself, and that one device which does names as its
 * own, or an integration does. An address that several name, such as that of a container bridge, is none's.
 */
async function readOwners(
  tx: Transaction,
  partition: string,
  hosts: readonly Seen[],
): Promise<Map<string, string>> {
  const mute = new Map(hosts.flatMap((seen) => (seen.system ? [] : [[seen.ip, seen] as const])));
  if (mute.size === 0) return new Map();
  const naming = await readDevices(
    tx,
    sql`addresses <> '{}' AND addresses && ${[...mute.keys()]} AND partition = ${partition}
      AND deleted_at IS NULL AND is_available IS NOT false`,
  );
  const claims = naming.flatMap(({ uid, system }) =>
    [...new Set(system?.addresses)].flatMap((ip) => {
      const seen = mute.get(ip);
      if (!seen || !system) return [];
      const isOthersMac = marksOfSeen(seen).mac.some(
        (mac) => ![system.bridge_mac, ...system.macs].includes(mac),
      );
      return isOthersMac && system.macs.length > 0 ? [] : { ip, uid };
    }),
  );
  return new Map([
    ...(await reportedOwners(tx, partition, [...mute.values()])),
    ...[...Map.groupBy(claims, ({ ip }) => ip).values()].flatMap(([only, ...more]) =>
      only && more.length === 0 ? [[only.ip, only.uid] as const] : [],
    ),
  ]);
}

async function addPlain(
  tx: Transaction,
  { tenant, partition }: Input,
  hosts: readonly Seen[],
): Promise<DeviceRow[]> {
  const rows = hosts.map((seen) => withSeen(newDevice(partition, seen.ip), seen));
  await storeDevices(tx, tenant, rows);
  await recordEvents(
    tx,
    rows.map((row) => ({ ...deviceEvent(tenant, row, "created"), details: { source: "sweep" } })),
  );
  await noticeDevices(tx, tenant, rows);
  return rows;
}

export function stretchHandler({ db }: ServiceContext): Handler {
  return handle(hasDevicesBetween, async ({ tenant, partition, first, last }) => {
    const query = sql`
      SELECT FROM devices WHERE partition = ${partition} AND (ip BETWEEN ${first} AND ${last}
        OR EXISTS (SELECT FROM unnest(addresses) AS address WHERE address::inet BETWEEN ${first} AND ${last})) LIMIT 1`;
    return (await db.inTenant(tenant, (tx) => tx.run(query))) > 0;
  });
}

export function sightingHandler({ db, notify }: ServiceContext): Handler {
  return handle(takeSightings, async (input): Promise<Output> => {
    const { tenant, partition, adopt } = input;
    const hosts = seenOf(input);
    const keyOf = ({ ip }: Seen): string => deviceKey(partition, ip);
    const readHolders = async (tx: Transaction, some: readonly Seen[]): Promise<Map<string, DeviceRow>> =>
      new Map(
        (await readDevices(tx, sql`key = ANY(${some.map(keyOf)})`)).toReversed().map((row) => [row.key, row]),
      );

    const devices: Output["devices"] = [];
    const [plain, doubtful]: [Seen[], Seen[]] = [[], []];
    const { holders, owners } = await db.inTenant(tenant, async (tx) => ({
      holders: await readHolders(tx, hosts),
      owners: await readOwners(tx, partition, hosts),
    }));
    for (const seen of hosts) {
      const [holder, owner] = [holders.get(keyOf(seen)), owners.get(seen.ip)];
      if (holder?.deleted_at === null && isUnchanged(holder, seen))
        devices.push({ ip: seen.ip, uid: holder.uid, is_new: false });
      else if (!holder && owner !== undefined) devices.push({ ip: seen.ip, uid: owner, is_new: false });
      else if (holder ?? seen.system ?? valuesOf(marksOfSeen(seen)).length > 0) doubtful.push(seen);
      else if (adopt !== "none") plain.push(seen);
    }

    const room = new Room();
    const mayAdd = (wasDeleted: boolean): boolean =>
      (adopt === "all" || (adopt === "new" && !wasDeleted)) && room.take();
    const terms = { tenant, partition, mayAdd, isSilent: (ip: string) => isWithin(input.silent, ip) };
    const write = async (work: (tx: Transaction) => Promise<Output["devices"]>): Promise<void> => {
      const found = await db.inTenant(tenant, async (tx) => {
        await lockDevices(tx, tenant);
        if (adopt !== "none") await room.look(tx, tenant);
        const done = await work(tx);
        await enforceQuotas(tx, tenant, { devices: room.taken });
        return done;
      });
      devices.push(...found);
      if (found.length > 0) notify(tenant, ["devices", "topology"]);
    };

    if (plain.length > 0) {
      await write(async (tx) => {
        const taken = await readHolders(tx, plain);
        doubtful.push(...plain.filter((seen) => taken.has(keyOf(seen))));
        const added = await addPlain(
          tx,
          input,
          plain.filter((seen) => !taken.has(keyOf(seen)) && room.take()),
        );
        return added.map(({ ip, uid }) => ({ ip, uid, is_new: true }));
      });
    }
    for (const some of chunks(doubtful, RECONCILED_AT_ONCE)) {
      await write(async (tx) => {
        const [reconciler, found]: [Reconciler, Output["devices"]] = [new Reconciler(tx, terms), []];
        for (const seen of some) {
          const outcome = await reconciler.take(seen);
          if (outcome) found.push({ ip: seen.ip, uid: outcome.device.uid, is_new: outcome.isNew });
        }
        return found;
      });
    }

    const telling = hosts.filter(({ mac, hostname, type }) => (mac ?? hostname ?? type) !== undefined);
    if (telling.length + devices.length > 0) {
      await db.inTenant(tenant, async (tx) => {
        await lockDevices(tx, tenant);
        await tx.run(
          sql`UPDATE devices SET last_seen_time = now() WHERE uid = ANY(${devices.map(({ uid }) => uid)})`,
        );
        await takeSweep(tx, { tenant, partition }, telling);
      });
      notify(tenant, ["endpoints"]);
    }
    return { devices, shortage: room.shortage };
  });
}
