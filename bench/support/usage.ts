import { readFileSync, readdirSync } from "node:fs";
import { sum } from "../../shared/collections.ts";

/** Linux reports CPU time in hundredths of a second on every platform. */
const TICK_MS = 10;

export type ProcessUsage = Readonly<{ pid: number; cpuMs: number; rssBytes: number }>;

function read(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, "utf8");
  } catch {
    return ""; // It has ended, and its time is now its parent's.
  }
}

/** A process and all its descendants. CPU is user and system time, with that of children that have ended. */
export function usageOfTree(root: number): ProcessUsage[] {
  const all = readdirSync("/proc")
    .map(Number)
    .filter(Number.isInteger)
    .map((pid) => {
      const stat = read(pid, "stat");
      const fields = stat
        .slice(stat.lastIndexOf(")") + 2)
        .split(" ")
        .map(Number);
      return { pid, parent: fields[1], cpuMs: sum(fields.slice(11, 15)) * TICK_MS };
    });
  const tree = all.filter(({ pid }) => pid === root);
  for (const member of tree) tree.push(...all.filter(({ parent }) => parent === member.pid));
  return tree.map(({ pid, cpuMs }) => ({
    pid,
    cpuMs,
    rssBytes: Number(/^VmRSS:\s+(\d+)/m.exec(read(pid, "status"))?.[1] ?? 0) * 1024,
  }));
}

export function commandLineOf(pid: number): string {
  return read(pid, "cmdline").replaceAll("\0", " ");
}

export function cpuMsOfTree(root: number): number {
  return sum(usageOfTree(root).map(({ cpuMs }) => cpuMs));
}

/** Samples the summed resident memory of a tree. Pages that processes share count for each, so it errs high. */
export class MemoryWatch {
  readonly #timer: NodeJS.Timeout;
  #peakBytes = 0;

  constructor(root: number) {
    this.#timer = setInterval(() => {
      this.#peakBytes = Math.max(this.#peakBytes, sum(usageOfTree(root).map(({ rssBytes }) => rssBytes)));
    }, 500).unref();
  }

  /** The peak since the last call. */
  takePeak(): number {
    const peak = this.#peakBytes;
    this.#peakBytes = 0;
    return peak;
  }

  stop(): void {
    clearInterval(this.#timer);
  }
}
