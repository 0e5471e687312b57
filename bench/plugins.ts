import { execFile } from "node:child_process";
import { cp, mkdtemp, readdir, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { findingOf } from "../agent/plugins/result/finding.ts";
import { Sandbox } from "../agent/plugins/sandbox/sandbox.ts";
import { range, sum } from "../shared/collections.ts";
import { invalid } from "../shared/contracts/errors.ts";
import { entryPoint, PACKAGE_ROOT } from "../shared/package-root.ts";
import { readBundle, type Bundle } from "../shared/plugins/bundle.ts";
import { requestedGrant } from "../shared/plugins/grant.ts";
import { checkParams } from "../shared/plugins/params.ts";
import { spawnCheckTcp, type PeerRound } from "./support/check-tcp.ts";
import { mebibytes, percentile, progress, type Figure } from "./support/report.ts";
import { startTargets } from "./support/targets.ts";

type Options = Readonly<{ runs: number; rounds: number }>;
type OwnRound = Readonly<{ ok: number; cpuMs: number }>;
type Round = Readonly<{ alone: OwnRound; together: OwnRound; peer: PeerRound; rssBytes: number }>;
/** Says whether the run was OK. */
type RunOnce = (index: number) => Promise<boolean>;

const LIMITS = { memoryMb: 256, runs: 64, threads: 1 };
const TIMEOUT_MS = 10_000;
const TOGETHER = 16;

/** In another process, so that the compiler is not in this one's memory. */
async function buildTcpChecker(): Promise<Bundle> {
  const project = await mkdtemp(join(tmpdir(), "rookery-bench-"));
  try {
    await cp(join(PACKAGE_ROOT, "examples/plugins/tcp-checker"), project, {
      recursive: true,
      filter: (path) => !path.endsWith("/dist"),
    });
    await promisify(execFile)(process.execPath, [entryPoint("cli/main"), "plugin", "build", project]);
    const zip = (await readdir(join(project, "dist"))).find((name) => name.endsWith(".zip")) ?? "";
    return readBundle(await readFile(join(project, "dist", zip)));
  } finally {
    await rm(project, { recursive: true, force: true });
  }
}

function runner(sandbox: Sandbox, bundle: Bundle, ports: readonly number[]): RunOnce {
  const { manifest, schema, widgets } = bundle;
  const module = { sha256: bundle.moduleSha256, load: () => Promise.resolve(bundle.module) };
  const terms = {
    module,
    entrypoint: manifest.entrypoint,
    grant: requestedGrant(manifest),
    timeoutMs: TIMEOUT_MS,
  };
  const params = ports.map((port) => {
    const checked = checkParams(schema, { host: "127.0.0.1", port });
    if (!checked.ok) throw invalid(checked.problems);
    return checked.value;
  });
  return async (index) => {
    const outcome = await sandbox.run({ ...terms, config: JSON.stringify(params[index % params.length]) });
    return findingOf(outcome, { version: manifest.version, widgets }, []).status === "OK";
  };
}

/** The CPU is that of the whole process: every thread, the collector and the compiler. */
async function measure(runOnce: RunOnce, runs: number, atOnce: number): Promise<OwnRound> {
  let [started, ok] = [0, 0];
  const before = process.cpuUsage();
  await Promise.all(
    range(atOnce).map(async () => {
      while (started < runs) if (await runOnce(started++)) ok++;
    }),
  );
  const { user, system } = process.cpuUsage(before);
  return { ok, cpuMs: (user + system) / 1000 };
}

function toFigures({ runs }: Options, rounds: readonly Round[]): Figure[] {
  const median = (of: (round: Round) => number): number => percentile(rounds.map(of), 0.5);
  const perRun = (name: string, of: (round: Round) => number): Figure => {
    const us = (ms: number): string => ((ms * 1000) / runs).toFixed(0);
    const all = rounds.map(of);
    return { name, value: `${us(median(of))} µs (${us(Math.min(...all))} to ${us(Math.max(...all))})` };
  };
  const allOk = (name: string, counts: readonly number[]): Figure => ({
    name,
    value: `${sum(counts)} of ${counts.length * runs}`,
    goal: { text: "all", met: counts.every((ok) => ok === runs) },
  });
  const ratio = median(({ alone }) => alone.cpuMs) / median(({ peer }) => peer.childMs);
  return [
    allOk(
      "Runs that were OK",
      rounds.flatMap(({ alone, together }) => [alone.ok, together.ok]),
    ),
    allOk(
      "  of check_tcp",
      rounds.map(({ peer }) => peer.ok),
    ),
    perRun("CPU per run, one at a time", ({ alone }) => alone.cpuMs),
    perRun(`  ${TOGETHER} at a time`, ({ together }) => together.cpuMs),
    perRun("check_tcp's own CPU per run", ({ peer }) => peer.childMs),
    perRun("  and the shell's that spawns it", ({ peer }) => peer.spawnerMs),
    {
      name: "Ratio, one at a time, to check_tcp's own",
      value: ratio.toFixed(2),
      goal: { text: "under 1", met: ratio < 1 },
    },
  ];
}

export async function benchPlugins(options: Options): Promise<Figure[]> {
  const { runs } = options;
  progress("building the TCP checker");
  const bundle = await buildTcpChecker();
  const target = await startTargets();
  const sandbox = new Sandbox(LIMITS);
  try {
    const runOnce = runner(sandbox, bundle, target.ports);
    const idleBytes = process.memoryUsage.rss();
    progress("warming up");
    const first = await measure(runOnce, 1, 1);
    await measure(runOnce, runs, 1);
    const warmBytes = process.memoryUsage.rss();

    const rounds: Round[] = [];
    for (const round of range(options.rounds)) {
      progress(`round ${round + 1}`);
      const peer = await spawnCheckTcp(runs, target.ports);
      const alone = await measure(runOnce, runs, 1);
      const together = await measure(runOnce, runs, TOGETHER);
      rounds.push({ peer, alone, together, rssBytes: process.memoryUsage.rss() });
    }
    return [
      ...toFigures(options, rounds),
      { name: "CPU of the first run, with its thread", value: `${first.cpuMs.toFixed(0)} ms` },
      { name: "RSS before any run", value: mebibytes(idleBytes) },
      { name: "  after warming up", value: mebibytes(warmBytes) },
      { name: "  after each round", value: rounds.map(({ rssBytes }) => mebibytes(rssBytes)).join(", ") },
    ];
  } finally {
    await sandbox.close();
    await target.stop();
  }
}
