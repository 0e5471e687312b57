import { z } from "zod";
import { sum } from "../../../shared/collections.ts";
import type { Health } from "../../../shared/contracts/virtual-facts.ts";
import type { Found } from "../virtualization/picture.ts";
import { lenient, line, name, number } from "./answers.ts";
import type { Api, Need } from "./api.ts";
import { spaceOf } from "./usage.ts";

const MAX_POOLS = 64;
const MAX_MEMBERS = 256;
const MAX_DEPTH = 8;
const NEEDS: Need = ["Sys.Audit", "/"];

const pools = z
  .array(z.object({ name, size: number, alloc: number, frag: number, health: line }))
  .max(MAX_POOLS);
const branch = { children: lenient(z.array(z.unknown())) };
const vdev = z.object({ name, state: line, read: number, write: number, cksum: number, ...branch });
const detail = z.object({ scan: line, ...branch });

function leavesOf(children: readonly unknown[] = [], depth = 0): z.output<typeof vdev>[] {
  return children.flatMap((child) => {
    const each = depth < MAX_DEPTH ? vdev.safeParse(child).data : undefined;
    if (!each) return [];
    return each.children?.length ? leavesOf(each.children, depth + 1) : [each];
  });
}

function healthOf(state: string | undefined, errors: number): Health {
  if (state === undefined) return "unknown";
  if (state === "ONLINE") return errors > 0 ? "warning" : "ok";
  return state === "DEGRADED" ? "warning" : "critical";
}

/** Undefined if they cannot be read. */
export async function readZfs(api: Api, host: string): Promise<Found<"pool">[] | undefined> {
  const isWithout = ({ message }: { message: string }): boolean =>
    /not installed|modules are not loaded/.test(message);
  const outcome = await api.attempt(`/nodes/${host}/disks/zfs`, pools, { needs: NEEDS, expected: isWithout });
  if (outcome.failure) return isWithout(outcome) ? [] : undefined;

  const found: Found<"pool">[] = [];
  for (const pool of outcome.data) {
    const path = `/nodes/${host}/disks/zfs/${encodeURIComponent(pool.name)}`;
    // ZFS allows names that PVE's parameter does not.
    const status = await api.read(path, detail, {
      needs: NEEDS,
      expected: (failure) => failure.status === 400,
    });
    const disks = leavesOf(status?.children).slice(0, MAX_MEMBERS);
    const errors = sum(disks.map(({ read = 0, write = 0, cksum = 0 }) => read + write + cksum));
    found.push({
      key: `${host}/${pool.name}`,
      name: pool.name,
      host,
      type: "zfs",
      health: healthOf(pool.health, errors),
      state: pool.health,
      ...spaceOf(pool.alloc, pool.size),
      fragmentation_percent: pool.frag,
      ...(status && {
        errors,
        scan: status.scan ?? null,
        members: disks.map((disk) =>
          disk.state && disk.state !== "ONLINE" ? `${disk.name} (${disk.state})` : disk.name,
        ),
      }),
    });
  }
  return found;
}
