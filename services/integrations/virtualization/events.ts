import type { VirtualKind } from "../../../shared/contracts/virtual-facts.ts";
import type { Change } from "../../../shared/events/event.ts";
import type { ClusterRow, Picture, Row } from "./picture.ts";

type Told = Pick<Change, "state" | "previous" | "severity" | "details"> & Readonly<{ what: string }>;

const SEVERITIES: Readonly<Record<string, Change["severity"]>> = {
  ...{ offline: "High", failed: "High", unavailable: "High", critical: "High", down: "High" },
  ...{ degraded: "Medium", warning: "Medium" },
  ...{ stopped: "Low", paused: "Low", unknown: "Low" },
};
const WATCHED = ["host", "guest", "storage", "disk", "pool", "osd"] as const;

function stateOf(row: Row): string | null {
  if ("status" in row) return row.status;
  return "health" in row ? row.health : null;
}

function titleOf(kind: VirtualKind, row: Row): string {
  if ("vmid" in row)
    return `${row.type === "vm" ? "VM" : "container"} ${row.name ? `${row.name} (${row.vmid})` : row.vmid}`;
  if (kind === "osd") return row.name;
  return `${kind} ${row.name}${"host" in row && row.host !== null ? ` of ${row.host}` : ""}`;
}

function turned(state: string, previous: string | null, what = `is ${state}`): Told {
  return { state, previous: previous ?? undefined, severity: SEVERITIES[state] ?? "Informational", what };
}

function* changesOf(was: Row | undefined, now: Row): Generator<Told> {
  if (!was) {
    yield turned("created", null, "vmid" in now ? `was added on ${now.host}` : "was added");
    return;
  }
  if ("vmid" in was && "vmid" in now) {
    if (was.host !== now.host) {
      const details = { from: was.host, to: now.host };
      yield { ...turned("migrated", null, `migrated from ${was.host} to ${now.host}`), details };
    }
  }
  const isSamePlace = !("vmid" in was && "vmid" in now) || was.host === now.host;
  if ("uptime_seconds" in was && "uptime_seconds" in now && isSamePlace) {
    if ((now.uptime_seconds ?? Infinity) < (was.uptime_seconds ?? 0))
      yield { ...turned("restarted", null, "has restarted"), severity: "Low" };
  }
  const [state, previous] = [stateOf(now), stateOf(was)];
  if (state === null || state === previous) return;
  yield turned(state, previous, "health" in now ? `has the health ${state}` : `is ${state}`);
}

function* clusterChanges(was: ClusterRow, now: ClusterRow): Generator<Told> {
  if (was.is_quorate === true && now.is_quorate === false)
    yield { state: "no_quorum", previous: "quorate", severity: "Critical", what: "has lost its quorum" };
  if (was.is_quorate === false && now.is_quorate === true)
    yield turned("quorate", "no_quorum", "has a quorum again");
  if (now.ceph_health !== null && was.ceph_health !== null && now.ceph_health !== was.ceph_health) {
    const why = now.ceph_checks.length > 0 ? `: ${now.ceph_checks.join("; ")}` : "";
    const told = turned(now.ceph_health, was.ceph_health, `has Ceph in the health ${now.ceph_health}${why}`);
    yield { ...told, details: { kind: "ceph" } };
  }
}

/** A cluster that is read for the first time is one event, and not one for each thing in it. */
export function eventsBetween(tenant: string, before: Picture | undefined, after: Picture): Change[] {
  const { name: cluster, partition, id: cluster_id } = after.cluster;
  const common = { tenant, partition, subject: "virtualization" } as const;
  const ofCluster = ({ what, details, ...told }: Told): Change => ({
    ...common,
    ...told,
    name: cluster,
    message: `cluster ${cluster} ${what}`,
    details: { kind: "cluster", id: cluster_id, cluster, ...details },
  });
  if (!before) return [ofCluster(turned("created", null, "was added"))];

  const events = [...clusterChanges(before.cluster, after.cluster)].map(ofCluster);
  for (const kind of WATCHED) {
    const tell = (row: Row, { what, details, ...told }: Told): void => {
      events.push({
        ...common,
        ...told,
        name: `${cluster}/${kind}/${row.key}`,
        device_uid: ("device_uid" in row ? row.device_uid : null) ?? undefined,
        message: `${titleOf(kind, row)} in ${cluster} ${what}`,
        details: { kind, id: row.id, cluster, host: "host" in row ? row.host : row.name, ...details },
      });
    };
    const known = new Map<string, Row>(before[kind].map((row) => [row.id, row]));
    const left = new Set(after[kind].map(({ id }) => id));
    for (const row of known.values())
      if (!left.has(row.id)) tell(row, turned("deleted", null, "was removed"));
    for (const row of after[kind]) for (const told of changesOf(known.get(row.id), row)) tell(row, told);
  }
  return events;
}
