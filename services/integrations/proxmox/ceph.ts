import { z } from "zod";
import type { Health } from "../../../shared/contracts/virtual-facts.ts";
import type { Found, Listing, Reading } from "../virtualization/picture.ts";
import { lenient, line, name, number, share, truth } from "./answers.ts";
import type { Failure, Need } from "./api.ts";
import { onlineNodes, type Occasion } from "./occasion.ts";
import { spaceOf } from "./usage.ts";

const MAX_CHECKS = 20;
const MAX_POOLS = 1024;
const MAX_OSDS = 10_000;
const MAX_DEPTH = 16;
const needs: Need = ["Sys.Audit", "/"];
const HEALTHS = new Map<string | undefined, Health>([
  ["HEALTH_OK", "ok"],
  ["HEALTH_WARN", "warning"],
  ["HEALTH_ERR", "critical"],
]);

const cephStatus = z.object({
  health: z.object({
    status: line,
    checks: lenient(z.record(z.string(), z.object({ summary: z.object({ message: name }) }))),
  }),
  pgmap: lenient(z.object({ bytes_used: number, bytes_total: number })),
});
const bucket = z.object({
  ...{
    name: line,
    type: line,
    host: line,
    status: line,
    in: truth,
    device_class: line,
    ceph_version_short: line,
  },
  ...{ total_space: number, bytes_used: number, commit_latency_ms: number },
  children: lenient(z.array(z.unknown())),
});
/** `percent_used` is a fraction here, and a percentage in an OSD. */
const pools = z
  .array(
    z.object({
      pool_name: name,
      size: number,
      min_size: number,
      pg_num: number,
      bytes_used: number,
      percent_used: share,
    }),
  )
  .max(MAX_POOLS);
const filesystems = z.array(z.object({ name, metadata_pool: line, data_pool: line })).max(MAX_POOLS);

type Ceph = Readonly<{ cluster: Reading["cluster"]; osd: Listing<"osd">; pool: Listing<"pool"> }>;

/** The CRUSH tree has an OSD below its host, and perhaps below racks and rooms. */
function osdsIn(entry: unknown, host: string | null = null, depth = 0): Found<"osd">[] {
  const each = depth < MAX_DEPTH ? bucket.safeParse(entry).data : undefined;
  if (!each) return [];
  if (each.type !== "osd" || each.name === undefined) {
    const within = each.type === "host" ? (each.name ?? null) : host;
    return (each.children ?? []).flatMap((child) => osdsIn(child, within, depth + 1));
  }
  const isUp = each.status === "up";
  return [
    {
      key: each.name,
      name: each.name,
      host: each.host ?? host,
      status: isUp ? "up" : "down",
      is_in: each.in,
      device_class: each.device_class,
      version: each.ceph_version_short,
      // For one that is down, PVE makes up a size of 1 KiB.
      ...(isUp ? spaceOf(each.bytes_used, each.total_space) : { used_bytes: null, used_percent: null }),
      latency_ms: isUp ? each.commit_latency_ms : null,
    },
  ];
}

function isNotSetUp({ failure, status, message }: Failure): boolean {
  return (
    failure === "absent" ||
    (status === 500 && /not installed|not initialized|No such file or directory/i.test(message))
  );
}

function without(cluster: Ceph["cluster"], isGone: boolean): Ceph {
  return { cluster, osd: { found: [], isGone: () => isGone }, pool: { found: [], isGone: () => isGone } };
}

async function readThrough(
  { api }: Occasion,
  node: string,
  status: z.output<typeof cephStatus>,
): Promise<Ceph> {
  const base = `/nodes/${node}/ceph`;
  const tree = await api.read(`${base}/osd`, z.object({ root: z.looseObject({}) }), { needs });
  const first = await api.attempt(`${base}/pool`, pools, {
    needs,
    expected: ({ failure }) => failure === "absent",
  });
  // Its name before version 8.
  const listed =
    first.failure === "absent"
      ? await api.read(`${base}/pools`, pools, { needs })
      : first.failure
        ? undefined
        : first.data;
  const mounted = await api.read(`${base}/fs`, filesystems, { needs });

  const ofPools = (listed ?? []).map((pool): Found<"pool"> => ({
    key: `ceph:${pool.pool_name}`,
    name: pool.pool_name,
    type: "ceph",
    used_bytes: pool.bytes_used,
    used_percent: pool.percent_used,
    replicas: pool.size,
    min_replicas: pool.min_size,
    placement_groups: pool.pg_num,
  }));
  const ofFilesystems = (mounted ?? []).map((each): Found<"pool"> => {
    const data = listed?.find(({ pool_name }) => pool_name === each.data_pool);
    return {
      key: `cephfs:${each.name}`,
      name: each.name,
      type: "cephfs",
      used_bytes: data?.bytes_used,
      used_percent: data?.percent_used,
      members: [each.data_pool, each.metadata_pool].filter((pool) => pool !== undefined),
    };
  });
  return {
    cluster: {
      ceph_health: HEALTHS.get(status.health.status) ?? "unknown",
      ceph_checks: Object.values(status.health.checks ?? {})
        .slice(0, MAX_CHECKS)
        .map(({ summary }) => summary.message),
      ceph_used_bytes: status.pgmap?.bytes_used,
      ceph_total_bytes: status.pgmap?.bytes_total,
    },
    osd: { found: osdsIn(tree?.root).slice(0, MAX_OSDS), isGone: () => tree !== undefined },
    pool: {
      found: [...ofPools, ...ofFilesystems],
      isGone: ({ type }) => (type === "ceph" ? listed : mounted) !== undefined,
    },
  };
}

export async function readCeph(occasion: Occasion): Promise<Ceph> {
  const { api, survey, known, isDue } = occasion;
  const hadCeph = (known?.cluster.ceph_health ?? null) !== null;
  const isSought =
    hadCeph || !known || known.host.some((host) => host.status === "online" && isDue(host.details_at));
  if (!isSought) return without({}, false);

  // Not every node of a cluster need have Ceph installed.
  const rank = (node: string): number =>
    Number(!known?.osd.some(({ host }) => host === node)) * 2 + Number(node !== survey.local);
  const nodes = onlineNodes(survey).sort((a, b) => rank(a) - rank(b));
  let isEverywhereAbsent = survey.isCurrent && nodes.length === survey.nodes.length;
  for (const node of nodes) {
    const outcome = await api.attempt(`/nodes/${node}/ceph/status`, cephStatus, {
      needs,
      expected: isNotSetUp,
    });
    if (!outcome.failure) return readThrough(occasion, node, outcome.data);
    if (isNotSetUp(outcome)) continue;
    isEverywhereAbsent = false;
    if (outcome.failure === "unreachable") continue;
    // Monitors without a quorum let every node wait and fail alike, and the last health must not stand for that.
    return without(
      outcome.failure === "refused" && hadCeph
        ? { ceph_health: "unknown", ceph_checks: [outcome.message] }
        : {},
      false,
    );
  }
  const none = { ceph_health: null, ceph_checks: [], ceph_used_bytes: null, ceph_total_bytes: null };
  return without(isEverywhereAbsent ? none : {}, isEverywhereAbsent);
}
