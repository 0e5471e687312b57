import { readdir, readlink, realpath, rm } from "node:fs/promises";
import { join } from "node:path";
import { sendSignal } from "../process-identity.ts";
import { programPath } from "./installation.ts";

/** Clears what would keep a server from starting after the last one was killed. No server may be running. */
export async function clearCrashRemains(cluster: string): Promise<void> {
  // PostgreSQL takes any process with the pid in this file for a live server, and containers reuse pids.
  // It still refuses to start while a backend is attached to the old shared memory.
  await rm(join(cluster, "postmaster.pid"), { force: true });

  // Each backend has its own process group, and one busy with a query does not notice its server's death.
  const [program, directory] = await Promise.all([realpath(programPath("postgres")), realpath(cluster)]);
  const pids = (await readdir("/proc")).map(Number).filter(Number.isInteger);
  await Promise.all(
    pids.map(async (pid) => {
      const isBackend = (await linkOf(pid, "cwd")) === directory && (await linkOf(pid, "exe")) === program;
      if (isBackend) sendSignal(pid, "SIGQUIT");
    }),
  );
}

function linkOf(pid: number, name: "cwd" | "exe"): Promise<string | undefined> {
  return readlink(`/proc/${pid}/${name}`).catch(() => undefined);
}
