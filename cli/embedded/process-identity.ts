import { readFileSync } from "node:fs";
import { z } from "zod";
import { codeOf } from "../../shared/contracts/errors.ts";

/** A pid is given out again. With its start time and the boot it names one process for good. */
export const processIdentity = z.object({
  pid: z.int().positive(),
  start_ticks: z.string(),
  boot_id: z.string(),
});
export type ProcessIdentity = z.infer<typeof processIdentity>;

/** Fields of /proc/PID/stat, counted from the one after the command's name. */
const STAT = { state: 0, threads: 17, startTicks: 19 } as const;

/** Undefined when no such process runs, and on a system with no /proc. */
export function identify(pid: number): ProcessIdentity | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, "utf8");
    const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    // In a container with no init nobody reaps an orphan. It holds its files until its last thread ends.
    if (fields[STAT.state] === "Z" && fields[STAT.threads] === "1") return undefined;
    const bootId = readFileSync("/proc/sys/kernel/random/boot_id", "utf8").trim();
    return processIdentity.parse({ pid, start_ticks: fields[STAT.startTicks], boot_id: bootId });
  } catch {
    return undefined;
  }
}

export function isRunning({ pid, start_ticks, boot_id }: ProcessIdentity): boolean {
  const now = identify(pid);
  return now?.start_ticks === start_ticks && now.boot_id === boot_id;
}

/** Signals a process, or with a negative pid its group. One that has just ended is no error. */
export function sendSignal(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch (error) {
    if (codeOf(error) !== "ESRCH") throw error;
  }
}
