import { readFile, readdir } from "node:fs/promises";
import { join } from "node:path";

/** The fields of /proc/PID/stat from the state on; none once the process has gone. */
async function statOf(pid: number | string): Promise<string[]> {
  const stat = await readFile(`/proc/${pid}/stat`, "utf8").catch(() => ") X");
  return stat.slice(stat.lastIndexOf(")") + 2).split(" ");
}

export async function stillRunning(pids: readonly number[]): Promise<number[]> {
  const stats = await Promise.all(pids.map(statOf));
  return pids.filter((_, index) => !["X", "Z"].includes(stats[index]![0]!));
}

export async function descendantsOf(root: number): Promise<number[]> {
  const pids = (await readdir("/proc")).filter((name) => /^\d+$/.test(name)).map(Number);
  const parents = await Promise.all(pids.map(async (pid) => Number((await statOf(pid))[1])));
  const below = (parent: number): number[] =>
    pids.filter((_, index) => parents[index] === parent).flatMap((pid) => [pid, ...below(pid)]);
  return below(root);
}

/** Every process whose command line names `path`, whoever its parent is by now. */
export async function processesNaming(path: string): Promise<number[]> {
  const pids = (await readdir("/proc")).filter((name) => /^\d+$/.test(name)).map(Number);
  const lines = await Promise.all(
    pids.map((pid) => readFile(`/proc/${pid}/cmdline`, "utf8").catch(() => "")),
  );
  return pids.filter((_, index) => lines[index]!.includes(path));
}

/** The pid of a supervised child, such as `nats` or `agent-local`. */
export async function childOf(dataDir: string, name: string): Promise<number> {
  return JSON.parse(await readFile(join(dataDir, "run", `${name}.json`), "utf8")).child.pid;
}
