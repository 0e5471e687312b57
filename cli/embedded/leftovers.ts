import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { RookeryError } from "../../shared/contracts/errors.ts";
import type { Logger } from "../../shared/log.ts";
import {
  identify,
  isRunning,
  processIdentity,
  sendSignal,
  type ProcessIdentity,
} from "./process-identity.ts";

export const stopSignal = z.enum(["SIGTERM", "SIGINT"]);
export type StopSignal = z.infer<typeof stopSignal>;

const runRecord = z.object({ child: processIdentity, parent: processIdentity, stop_signal: stopSignal });
type RunRecord = z.infer<typeof runRecord>;

const STOP_TIMEOUT_MS = 10_000;
const POLL_MS = 20;

const runDir = (dataDir: string): string => join(dataDir, "run");
const recordPath = (dataDir: string, name: string): string => join(runDir(dataDir), `${name}.json`);

/** Notes a child for the next start, in case this process is killed. Synchronous, to leave no gap. */
export function recordChild(dataDir: string, name: string, pid: number, signal: StopSignal): void {
  const child = identify(pid);
  const parent = identify(process.pid);
  if (!child || !parent) return;
  const record: RunRecord = { child, parent, stop_signal: signal };
  mkdirSync(runDir(dataDir), { recursive: true, mode: 0o700 });
  writeFileSync(recordPath(dataDir, name), JSON.stringify(record), { mode: 0o600 });
}

export function forgetChild(dataDir: string, name: string): void {
  rmSync(recordPath(dataDir, name), { force: true });
}

/** Stops every child that a killed Rookery left running on this data directory. */
export async function stopLeftovers(dataDir: string, log: Logger): Promise<void> {
  const files = existsSync(runDir(dataDir)) ? readdirSync(runDir(dataDir)) : [];
  await Promise.all(files.map((file) => stopLeftover(dataDir, basename(file, ".json"), log)));
}

export async function stopLeftover(dataDir: string, name: string, log: Logger): Promise<void> {
  const record = readRecord(recordPath(dataDir, name));
  // A live parent is this process, or the Rookery from whose directory this one was copied.
  if (!record || isRunning(record.parent)) return;

  const { child, stop_signal } = record;
  if (isRunning(child)) {
    log.info({ pid: child.pid }, `stopping the ${name} that an earlier run left behind`);
    const stopped = (await stop(child, stop_signal)) || (await stop(child, "SIGKILL"));
    if (!stopped) {
      throw new RookeryError("conflict", `cannot stop the ${name} of an earlier run (pid ${child.pid})`);
    }
  }
  forgetChild(dataDir, name);
}

/** A power cut can tear a record, and then its process is gone as well. */
function readRecord(path: string): RunRecord | undefined {
  try {
    return runRecord.parse(JSON.parse(readFileSync(path, "utf8")));
  } catch {
    return undefined;
  }
}

async function stop(child: ProcessIdentity, signal: NodeJS.Signals): Promise<boolean> {
  sendSignal(child.pid, signal);
  const deadline = performance.now() + STOP_TIMEOUT_MS;
  while (isRunning(child)) {
    if (performance.now() > deadline) return false;
    await sleep(POLL_MS);
  }
  return true;
}
