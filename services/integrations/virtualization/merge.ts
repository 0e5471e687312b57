import { omit } from "../../../shared/collections.ts";
import { VIRTUAL_METRICS, type VirtualKind } from "../../../shared/contracts/virtual-facts.ts";
import {
  clusterRow,
  ROWS,
  type Found,
  type Listing,
  type Picture,
  type Reading,
  type Row,
} from "./picture.ts";
import { isSuccessor } from "./recognise.ts";

export type Source = Readonly<{
  provider: string;
  partition: string;
  integration: string;
  intervalMs: number;
}>;

type Stamp = Readonly<{ read_at: string; stale_at: string }>;
type Guest = Row<"guest">;

const MISSED_READINGS = 3;
const SHORTEST_FRESH_MS = 60_000;
/** What a reading may not set if a later one has overtaken it. */
const MOMENTARY = [
  "host",
  "status",
  "health",
  "state",
  "lock",
  "uptime_seconds",
  "counters",
  ...VIRTUAL_METRICS,
];
const NO_RATES = { in_bps: null, out_bps: null, read_bytes_per_second: null, write_bytes_per_second: null };

function defined(record: object): Record<string, unknown> {
  return Object.fromEntries(Object.entries(record).filter(([, value]) => value !== undefined));
}

function updated(known: Stamp | undefined, found: object, stamp: Stamp): object {
  if (!known) return { ...defined(found), ...stamp, id: crypto.randomUUID(), created_at: stamp.read_at };
  if (known.read_at > stamp.read_at) return { ...known, ...omit(defined(found), MOMENTARY) };
  // An integration that reads more often must not make the rows stale between the readings of another.
  const stale_at = known.stale_at > stamp.stale_at ? known.stale_at : stamp.stale_at;
  return { ...known, ...defined(found), ...stamp, stale_at };
}

function mergeRows<Kind extends VirtualKind>(
  kind: Kind,
  before: readonly Row<Kind>[],
  { found, isGone }: Listing<Kind>,
  stamp: Stamp,
): Row<Kind>[] {
  const known = new Map(before.map((row) => [row.key, row]));
  const byKey = new Map(found.map((each) => [(each as Found<VirtualKind>).key, each]));
  return [
    ...[...byKey].map(([key, each]) => ROWS[kind].parse(updated(known.get(key), each, stamp)) as Row<Kind>),
    ...before.filter((row) => !byKey.has(row.key) && (row.read_at > stamp.read_at || !isGone(row))),
  ];
}

/** Counters start again with the guest, and on the host that it moves to. */
function ratesOf(known: Guest | undefined, { counters: now, host }: Found<"guest">): Partial<Guest> {
  const then = known?.host === host ? known.counters : null;
  if (!now || !then || now.uptime < then.uptime) return NO_RATES;
  if (now.uptime === then.uptime) return {};
  const rate = (name: keyof typeof now, scale: number): number | null =>
    now[name] < then[name]
      ? null
      : Math.round((scale * (now[name] - then[name])) / (now.uptime - then.uptime));
  return {
    in_bps: rate("in", 8),
    out_bps: rate("out", 8),
    read_bytes_per_second: rate("read", 1),
    write_bytes_per_second: rate("write", 1),
  };
}

function withAddresses(guest: Guest, arp: ReadonlyMap<string, readonly string[]>): Guest {
  if (guest.is_template) return { ...guest, addresses: [], address_source: null };
  const choices = [
    [guest.type === "vm" ? "agent" : "container", guest.reported_addresses],
    ["config", guest.nics.flatMap(({ addresses }) => addresses)],
    ["arp", guest.macs.flatMap((mac) => arp.get(mac) ?? [])],
  ] as const;
  const choice = choices.find(([, addresses]) => addresses.length > 0);
  if (!choice) return guest;
  const [address_source, told] = choice;
  // Its device stays at its address for as long as the guest has that, unless it is one of IPv6 and there is a choice.
  const [first] = guest.addresses;
  const rank = (ip: string): number => (ip.includes(":") ? 2 : 0) + (ip === first ? 0 : 1);
  return { ...guest, address_source, addresses: [...new Set(told)].sort((a, b) => rank(a) - rank(b)) };
}

/**
 * Gives guests their addresses. One that has a device cannot newly claim the address at which a running guest has its
 * own, and which that one still names: the older of the two would push the other out of the inventory.
 */
function addressed(guests: readonly Guest[], arp: ReadonlyMap<string, readonly string[]>): Guest[] {
  const pairs = guests.map((before) => ({ before, after: withAddresses(before, arp) }));
  const held = new Set(
    pairs.flatMap(({ before: { addresses, device_uid, status }, after }) =>
      device_uid !== null && status !== "stopped"
        ? addresses.slice(0, 1).filter((ip) => after.addresses.includes(ip))
        : [],
    ),
  );
  return pairs.map(({ before, after }) => {
    if (before.device_uid === null || after.address_source === "config") return after;
    return {
      ...after,
      addresses: after.addresses.filter((ip) => !held.has(ip) || before.addresses.includes(ip)),
    };
  });
}

/** Hosts that are cut off see the others as offline. While another integration reaches those, it knows better. */
export function isOutvoted(before: Picture | undefined, reading: Reading, source: Source): boolean {
  if (!before || reading.cluster.is_quorate !== false) return false;
  const { is_quorate, read_by, stale_at } = before.cluster;
  return is_quorate === true && read_by !== source.integration && stale_at > reading.at;
}

/** What is known after a reading. `arp` has the addresses of MACs. It does no I/O. */
export function merge(
  before: Picture | undefined,
  reading: Reading,
  { provider, partition, integration, intervalMs }: Source,
  arp: ReadonlyMap<string, readonly string[]>,
): Picture {
  const freshMs = Math.max(MISSED_READINGS * intervalMs, SHORTEST_FRESH_MS);
  const stamp = { read_at: reading.at, stale_at: new Date(Date.parse(reading.at) + freshMs).toISOString() };
  const { fingerprint, name, is_standalone, hosts } = reading.likeness;
  const cluster = {
    ...reading.cluster,
    ...{ provider, partition, fingerprint, is_standalone, read_by: integration },
    name: name ?? before?.cluster.name ?? hosts.map((host) => host.name).sort()[0],
  };

  const foundGuests = new Map(reading.guest.found.map((found) => [found.key, found]));
  const lasting = (before?.guest ?? []).filter((known) => {
    const found = foundGuests.get(known.key);
    return !found || !isSuccessor(known, found);
  });
  const byKey = new Map(lasting.map((known) => [known.key, known]));
  const found = reading.guest.found.map((each) => ({ ...each, ...ratesOf(byKey.get(each.key), each) }));

  const host = mergeRows("host", before?.host ?? [], reading.host, stamp);
  const names = new Set(host.map((each) => each.name));
  const partsOf = <Kind extends Exclude<VirtualKind, "host" | "guest">>(kind: Kind): Row<Kind>[] => {
    const known = (before?.[kind] ?? []) as readonly Row<Kind>[];
    // Ceph may have OSDs on machines that are no hosts of the cluster.
    const isLeftOver = (row: Row<Kind>): boolean =>
      kind !== "osd" && row.host !== null && !names.has(row.host);
    return mergeRows(kind, known, reading[kind] as Listing<Kind>, stamp).filter((row) => !isLeftOver(row));
  };
  return {
    cluster: clusterRow.parse(updated(before?.cluster, cluster, stamp)),
    host,
    guest: addressed(mergeRows("guest", lasting, { ...reading.guest, found }, stamp), arp),
    storage: partsOf("storage"),
    network: partsOf("network"),
    disk: partsOf("disk"),
    pool: partsOf("pool"),
    osd: partsOf("osd"),
  };
}
