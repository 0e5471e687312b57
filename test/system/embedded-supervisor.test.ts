import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, beforeEach, expect, test } from "@jest/globals";
import { stopLeftovers } from "../../cli/embedded/leftovers.ts";
import { identify } from "../../cli/embedded/process-identity.ts";
import { supervise, type SupervisorOptions } from "../../cli/embedded/supervisor.ts";
import { createLogger } from "../../shared/log.ts";
import { hostEngines } from "../support/hosted-engines.ts";
import { waitFor } from "../support/wait.ts";

const log = createLogger({ level: "silent" });
let dataDir: string;

beforeEach(async () => {
  dataDir = await mkdtemp(join(tmpdir(), "rookery-supervisor-"));
});

afterEach(() => rm(dataDir, { recursive: true, force: true }));

/** The script is ready once it has made the file `ready`. */
function shell(script: string): SupervisorOptions {
  const probe = () => readFile(join(dataDir, "ready"));
  return { name: "child", dataDir, log, command: "sh", args: ["-c", script], cwd: dataDir, probe };
}

test("a child that fails to start is reported with its last words", async () => {
  await expect(supervise(shell("echo no room >&2; exit 3"))).rejects.toThrow(
    `child did not start: it exited with status 3: no room (more in ${dataDir}/logs/child.log)`,
  );
});

test("a missing program is named", async () => {
  const command = join(dataDir, "absent");
  await expect(supervise({ ...shell(""), command })).rejects.toThrow(
    `child did not start: ${command} does not exist`,
  );
});

test("a child that never becomes ready is given up on", async () => {
  await expect(supervise({ ...shell("exec sleep 600"), readyTimeoutMs: 100 })).rejects.toThrow(
    "it was not ready in 0.1s",
  );
  expect(existsSync(join(dataDir, "run/child.json"))).toBe(false);
});

test("restarts go on after one of them fails", async () => {
  const script = 'echo >> runs; [ "$(wc -l < runs)" = 2 ] && exit 1; touch ready; exec sleep 600';
  const child = await supervise(shell(script));
  await rm(join(dataDir, "ready"));
  process.kill(child.pid()!, "SIGKILL");
  await waitFor("the third run", () => existsSync(join(dataDir, "ready")));
  await child.stop();
  expect(await readFile(join(dataDir, "runs"), "utf8")).toBe("\n\n\n");
});

test("a child that ignores the stop is killed, with what it started", async () => {
  const script = "trap '' TERM; sleep 600 & echo $! > grandchild; touch ready; wait";
  const child = await supervise({ ...shell(script), stopTimeoutMs: 50 });
  const pids = [child.pid()!, Number(await readFile(join(dataDir, "grandchild"), "utf8"))];
  await child.stop();
  await waitFor("both to end", () => pids.every((pid) => !identify(pid)));
  expect(child.pid()).toBeUndefined();
});

test("a Node child leaves by itself when its parent is killed", async () => {
  const host = await hostEngines(dataDir, ["clickhouse"]);
  const { child } = JSON.parse(await readFile(join(dataDir, "run/clickhouse.json"), "utf8"));
  await host.kill();
  await waitFor("the child to leave", () => !identify(child.pid));
});

test("a process that has been given a leftover's pid is left alone", async () => {
  const stranger = spawn("sleep", ["600"]);
  const earlier = { ...identify(stranger.pid!), start_ticks: "1" };
  await mkdir(join(dataDir, "run"));
  await writeFile(
    join(dataDir, "run/child.json"),
    JSON.stringify({ child: earlier, parent: earlier, stop_signal: "SIGTERM" }),
  );

  await stopLeftovers(dataDir, log);
  stranger.kill("SIGUSR2");
  expect(await once(stranger, "exit")).toEqual([null, "SIGUSR2"]);
});
