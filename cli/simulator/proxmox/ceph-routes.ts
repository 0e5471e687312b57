import { sum } from "../../../shared/collections.ts";
import { Refusal, type Asking, type Route } from "./asking.ts";
import { GIB } from "./cluster.ts";

const USED = 0.35;

type Osd = Readonly<{ id: number; host: string; isUp: boolean; size: number }>;

function osdsOf({ cluster }: Asking): Osd[] {
  return cluster.nodes.flatMap(({ name, state, disks }) =>
    disks.flatMap(({ osd, size, health }) =>
      osd === undefined ? [] : { id: osd, host: name, size, isUp: state === "online" && health === "PASSED" },
    ),
  );
}

function status(asking: Asking): object {
  const osds = osdsOf(asking);
  const down = osds.filter(({ isUp }) => !isUp).length;
  const total = sum(osds.map(({ size }) => size));
  const used = Math.round(total * USED);
  const checks = {
    OSD_DOWN: {
      severity: "HEALTH_WARN",
      muted: false,
      summary: { message: `${down} osds down`, count: down },
    },
  };
  return {
    health: down > 0 ? { status: "HEALTH_WARN", checks } : { status: "HEALTH_OK", checks: {} },
    osdmap: { num_osds: osds.length, num_up_osds: osds.length - down, num_in_osds: osds.length },
    pgmap: { num_pgs: 192, bytes_total: total, bytes_used: used, bytes_avail: total - used },
  };
}

function tree(asking: Asking): object {
  const hosts = [...Map.groupBy(osdsOf(asking), ({ host }) => host)].map(([name, osds], index) => ({
    ...{ id: -3 - 2 * index, name, type: "host", leaf: 0 },
    children: osds.map(({ id, host, isUp, size }) => ({
      ...{
        id: String(id),
        name: `osd.${id}`,
        type: "osd",
        leaf: 1,
        host,
        in: 1,
        device_class: "nvme",
        ceph_version_short: "19.2.3",
      },
      ...(isUp
        ? {
            status: "up",
            total_space: size,
            bytes_used: Math.round(size * USED),
            percent_used: 100 * USED,
            commit_latency_ms: 1 + (id % 3),
          }
        : { status: "down", total_space: 1024, bytes_used: 0, percent_used: 0, commit_latency_ms: 0 }),
    })),
  }));
  return {
    flags: "sortbitwise",
    root: { leaf: 0, children: [{ id: -1, name: "default", type: "root", leaf: 0, children: hosts }] },
  };
}

const POOLS = (
  [
    ["vms", 128, 3720, 0.3758],
    ["cephfs_data", 32, 90, 0.0143],
    ["cephfs_metadata", 32, 1, 0.0002],
  ] as const
).map(([pool_name, pg_num, gib, percent_used], index) => ({
  pool: String(index + 2),
  pool_name,
  pg_num,
  size: 3,
  min_size: 2,
  type: "replicated",
  bytes_used: gib * GIB,
  percent_used,
}));

function answer(asking: Asking, node: string, part: string): unknown {
  const { major } = asking.cluster;
  if (part === (major < 8 ? "pool" : "pools"))
    throw new Refusal(501, `Method 'GET /nodes/${node}/ceph/${part}' not implemented`);
  asking.require("/", "Sys.Audit", "Datastore.Audit");
  if (!asking.reach(node).hasCeph) throw new Refusal(500, "binary not installed: /usr/bin/ceph-mon");
  if (part === "status") return status(asking);
  if (part === "osd") return tree(asking);
  return part === "fs"
    ? [{ name: "cephfs", data_pool: "cephfs_data", metadata_pool: "cephfs_metadata" }]
    : POOLS;
}

export const CEPH_ROUTES: readonly Route[] = [[/^\/nodes\/([^/]+)\/ceph\/(status|osd|pools?|fs)$/, answer]];
