import { percentOf, type Found } from "../virtualization/picture.ts";
import type { Usage } from "./survey.ts";

type Load = Pick<
  Found<"host">,
  | "cpus"
  | "uptime_seconds"
  | `${"cpu" | "memory" | "disk"}_percent`
  | `${"memory" | "disk"}_${"used" | "total"}_bytes`
>;

/** The sizes of what does not run stay as they were known, but it has no load. */
export function loadOf(usage: Usage, isRunning: boolean): Load {
  const { cpu, mem, disk, uptime } = isRunning ? usage : ({} as Partial<Usage>);
  // PVE cannot see into a VM's disk, and says 0.
  const used = disk === 0 ? undefined : disk;
  const sizeOf = (size: number | undefined): number | undefined => (size === 0 ? undefined : size);
  return {
    cpus: sizeOf(usage.maxcpu),
    memory_total_bytes: sizeOf(usage.maxmem),
    disk_total_bytes: sizeOf(usage.maxdisk),
    cpu_percent: cpu ?? null,
    memory_used_bytes: mem ?? null,
    memory_percent: percentOf(mem, usage.maxmem) ?? null,
    disk_used_bytes: used ?? null,
    disk_percent: percentOf(used, usage.maxdisk) ?? null,
    uptime_seconds: uptime ?? null,
  };
}

export function spaceOf(
  used: number | undefined,
  total: number | undefined,
): Pick<Found<"storage">, "used_bytes" | "total_bytes" | "used_percent"> {
  return total ? { used_bytes: used, total_bytes: total, used_percent: percentOf(used, total) } : {};
}
