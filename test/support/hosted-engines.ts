import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import type { EngineName } from "../../cli/embedded/engines.ts";
import { PACKAGE_ROOT } from "../../shared/package-root.ts";

export type HostOptions = Readonly<{
  /** A command to run Node under, such as `setpriv …`. */
  wrapper?: readonly string[];
  node?: string;
  checkout?: string;
}>;

export type HostedEngines = Readonly<{
  pid: number;
  urls: Record<EngineName, string>;
  /** What the host has logged so far. */
  log(): string;
  stop(): Promise<void>;
  kill(): Promise<void>;
}>;

/** Runs engines under a process of their own, which stops them when this one ends, however it ends. */
export async function hostEngines(
  dataDir: string,
  wanted: readonly EngineName[],
  { wrapper = [], node = process.execPath, checkout = PACKAGE_ROOT }: HostOptions = {},
): Promise<HostedEngines> {
  const [command, ...args] = [...wrapper, node];
  const script = join(checkout, "test/support/engine-host.ts");
  // Detached, so that Ctrl-C ends the tests and leaves the host to clear up.
  const host = spawn(command, [...args, script, dataDir, ...wanted], { cwd: "/", detached: true });
  const closed = once(host, "close");
  let log = "";
  host.stderr.on("data", (chunk) => (log += chunk));

  for await (const line of createInterface(host.stdout)) {
    host.stdout.resume();
    return {
      pid: host.pid!,
      urls: JSON.parse(line),
      log: () => log,
      async stop() {
        host.stdin.end();
        await closed;
      },
      async kill() {
        host.kill("SIGKILL");
        await closed;
      },
    };
  }
  await closed;
  throw new Error(log.trim());
}
