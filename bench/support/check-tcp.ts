import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { promisify } from "node:util";

const CHECK_TCP = "/usr/lib/nagios/plugins/check_tcp";

/**
 * A shell starts the runs, since a child of Node would be charged for leaving Node's large address space.
 * `times` prints the shell's own user and system time, and then its children's.
 */
const SCRIPT = `
  program=$1 left=$2; shift 2
  while [ $left -gt 0 ]; do
    for port; do
      [ $((left -= 1)) -ge 0 ] || break
      "$program" -H 127.0.0.1 -p "$port"
    done
  done
  times`;

export type PeerRound = Readonly<{ ok: number; childMs: number; spawnerMs: number }>;

/** Runs check_tcp so many times, one after another, going round the loopback ports. */
export async function spawnCheckTcp(runs: number, ports: readonly number[]): Promise<PeerRound> {
  if (!existsSync(CHECK_TCP)) {
    throw new Error("check_tcp is not installed; it is in the Debian package monitoring-plugins-basic");
  }
  const args = ["-c", SCRIPT, "sh", CHECK_TCP, ...[runs, ...ports].map(String)];
  // With no environment it loads no locale, which is its cheapest start.
  const { stdout } = await promisify(execFile)("/bin/sh", args, { env: {}, maxBuffer: 1024 * runs });
  const [ownUser = NaN, ownSystem = NaN, user = NaN, system = NaN] = Array.from(
    stdout.matchAll(/(\d+)m([\d.]+)s/g),
    ([, minutes, seconds]) => Number(minutes) * 60_000 + Number(seconds) * 1000,
  );
  return {
    ok: stdout.match(/^TCP OK/gm)?.length ?? 0,
    childMs: user + system,
    spawnerMs: ownUser + ownSystem,
  };
}
