import type { Rpc } from "../../../shared/cluster/rpc.ts";
import type { RangeSpec } from "../../../shared/contracts/discovery.ts";
import type { Sighting } from "../../../shared/contracts/observations.ts";
import { hasDevicesBetween, takeSightings } from "../../../shared/contracts/sightings.ts";
import { proxmoxSign } from "./classify.ts";
import type { Fingerprint, FoundHost } from "./found-host.ts";
import type { Recalled } from "./rows.ts";

/** Which addresses are devices, as the inventory answered. */
export type Matches = Readonly<{
  devices: ReadonlyMap<string, Readonly<{ uid: string; is_new: boolean }>>;
  added: number;
  shortage: string | null;
}>;

export type Stretch = [first: string, last: string];
/** `silent` is empty unless the hosts have just been swept. */
type Source = Readonly<{ tenant: string; spec: RangeSpec; silent: Stretch[] }>;
type Host = Fingerprint & Readonly<{ ip: string }>;

function sightingOf(
  { ip, mac, hostname, type, vendor, credential, system, ports }: Host,
  spec: RangeSpec,
): Sighting {
  // The range may have lost the credential since the host answered to it.
  const polls = system && credential !== undefined && spec.credentials.includes(credential);
  const snmp = polls ? { credential, port: spec.snmp_port, identity: system } : undefined;
  return { ip, mac, hostname, type, vendor, snmp, ...(proxmoxSign(ports ?? []) && { is_proxmox: true }) };
}

export async function sight(
  rpc: Rpc,
  { tenant, spec, silent }: Source,
  hosts: readonly Host[],
  adopt: "none" | "new" | "all",
): Promise<Matches> {
  if (hosts.length === 0) return { devices: new Map(), added: 0, shortage: null };
  const { devices, shortage } = await rpc(takeSightings, {
    tenant,
    partition: spec.partition,
    hosts: hosts.map((host) => sightingOf(host, spec)),
    silent,
    adopt,
    polling: { interval: spec.poll_interval, tables_interval: spec.tables_interval },
  });
  return {
    devices: new Map(devices.map((device) => [device.ip, device])),
    added: new Set(devices.filter(({ is_new }) => is_new).map(({ uid }) => uid)).size,
    shortage,
  };
}

/** For each address that a host names as its own over SNMP, that host's. */
function ownersIn(hosts: readonly FoundHost[]): Map<string, string> {
  return new Map(
    hosts.flatMap(({ ip, identity, system }) =>
      system && identity !== undefined ? system.addresses.map((address) => [address, ip] as const) : [],
    ),
  );
}

/** A host that only answered a ping matters to the inventory only if it is a device, and in a new range none is. */
async function worthTelling(rpc: Rpc, { tenant, spec }: Source, hosts: FoundHost[]): Promise<FoundHost[]> {
  const telling = hosts.filter(
    ({ mac, hostname, type, system }) => (mac ?? hostname ?? type ?? system) !== undefined,
  );
  const [first, last] = [hosts[0]?.ip ?? "", hosts.at(-1)?.ip ?? ""];
  if (telling.length === hosts.length) return hosts;
  return (await rpc(hasDevicesBetween, { tenant, partition: spec.partition, first, last })) ? hosts : telling;
}

/** `approve: auto` adds neither a host that someone has ignored, nor a further address of a device. */
export async function sightSwept(
  rpc: Rpc,
  source: Source,
  hosts: readonly FoundHost[],
  recalled: readonly Recalled[],
): Promise<Matches> {
  const owners = ownersIn(hosts);
  const before = new Map(recalled.filter(({ is_further }) => is_further).map((row) => [row.index, row]));
  const ignored = new Set(recalled.filter(({ status }) => status === "ignored").map(({ index }) => index));
  const isFurther = ({ ip, index, system }: FoundHost): boolean =>
    !system && (owners.has(ip) || before.has(index));
  const { adopted = [], others = [] } = Object.groupBy(hosts, (host) =>
    source.spec.approve === "auto" && !ignored.has(host.index) && !isFurther(host) ? "adopted" : "others",
  );
  const matches = await sight(rpc, source, adopted, "new");
  const known = await sight(rpc, source, await worthTelling(rpc, source, others), "none");
  const devices = new Map([...matches.devices, ...known.devices]);
  for (const { ip, index } of others.filter(isFurther)) {
    const owner = owners.get(ip);
    const uid = owner === undefined ? before.get(index)?.device_uid : devices.get(owner)?.uid;
    if (uid && !devices.has(ip)) devices.set(ip, { uid, is_new: false });
  }
  return { ...matches, devices };
}
