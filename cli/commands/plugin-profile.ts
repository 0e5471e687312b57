import { mkdir, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { z } from "zod";
import type { Outcome, RunRequest } from "../../agent/plugins/contract.ts";
import type { Sampling } from "../../agent/plugins/sandbox/sampler.ts";
import { Sandbox } from "../../agent/plugins/sandbox/sandbox.ts";
import { RookeryError, messageOf } from "../../shared/contracts/errors.ts";
import { GRANT_CEILINGS } from "../../shared/contracts/plugin-grant.ts";
import { plural } from "../../shared/contracts/plural.ts";
import { parse } from "../../shared/contracts/validation.ts";
import { printable } from "../../shared/log.ts";
import { print } from "../output.ts";
import { encodeProfile, type Measures } from "../plugin-profile/pprof.ts";
import { Totals } from "../plugin-profile/totals.ts";
import { ONE_AT_A_TIME, trialOf, type TrialFlags } from "../plugin-trial.ts";

type ProfileFlags = TrialFlags & Readonly<{ runs: string; out: string }>;
type Profile = Readonly<{ totals: Totals; runs: number; last: Outcome }>;

const MAX_RUNS = 10_000;
const BAD_COUNT = `expected a whole number from 1 to ${MAX_RUNS}`;
const runCount = z.coerce.number(BAD_COUNT).int(BAD_COUNT).min(1, BAD_COUNT).max(MAX_RUNS, BAD_COUNT);

const CPU: Measures = [
  ["samples", "count"],
  ["cpu", "nanoseconds"],
];
const ALLOCATIONS: Measures = [
  ["alloc_objects", "count"],
  ["alloc_space", "bytes"],
];

/** A run that fails is the last, and counts even if it was to warm up: an endless loop is worth seeing. */
async function profileRuns(request: RunRequest, wanted: number, sampling: Sampling): Promise<Profile> {
  let totals = new Totals();
  const sandbox = new Sandbox(ONE_AT_A_TIME, {
    profile: { sampling, onSamples: (samples) => totals.add(samples) },
  });
  try {
    await sandbox.warm(request.module);
    for (let runs = 0; ; runs++) {
      const last = await sandbox.run(request);
      if (runs === wanted || last.ending.kind !== "returned")
        return { totals, runs: Math.max(runs, 1), last };
      // The first run compiles each function that it calls.
      if (runs === 0) totals = new Totals();
    }
  } finally {
    await sandbox.close();
  }
}

function notesOf({ last: { ending, notes } }: Profile): readonly string[] {
  return ending.kind === "returned" ? notes : [...notes, `the last run failed: ${ending.message}`];
}

async function save(path: string, profile: Buffer): Promise<void> {
  try {
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, profile);
  } catch (cause) {
    throw new RookeryError("invalid", `cannot write ${path}: ${messageOf(cause)}`, { cause });
  }
}

export async function profilePlugin(dirOrZip: string, flags: ProfileFlags): Promise<void> {
  const { "--runs": wanted } = parse(z.object({ "--runs": runCount }), { "--runs": flags.runs });
  const { bundle, request } = await trialOf(dirOrZip, flags);
  // Sampling takes more CPU than the plugin does.
  const grant = { ...request.grant, cpu_ms: GRANT_CEILINGS.cpu_ms };
  const cpu = await profileRuns({ ...request, grant }, wanted, "cpu");
  if (cpu.last.ending.kind !== "returned" && cpu.totals.samples.length === 0) {
    throw new RookeryError("invalid", `the plugin did not run: ${cpu.last.ending.message}`);
  }
  const allocations = await profileRuns({ ...request, grant }, wanted, "allocations");
  for (const note of new Set([cpu, allocations].flatMap(notesOf)))
    process.stderr.write(`note: ${printable(note)}\n`);

  const [cpuPath, allocationsPath] = [join(flags.out, "cpu.pprof"), join(flags.out, "allocs.pprof")];
  await save(cpuPath, encodeProfile(cpu.totals.samples, CPU, bundle.manifest.id));
  await save(allocationsPath, encodeProfile(allocations.totals.samples, ALLOCATIONS, bundle.manifest.id));
  print(
    ...cpu.totals.top("CPU A RUN", (ns) => `${(ns / cpu.runs / 1e6).toFixed(3)} ms`, 0),
    "",
    // The innermost frame is always the allocator, and its caller says more.
    ...(allocations.totals.samples.length > 0
      ? allocations.totals.top("BYTES A RUN", (bytes) => String(Math.round(bytes / allocations.runs)), 1)
      : ["No allocation was seen. Allocators are found by name, so keep the module's name section."]),
    "",
    `Wrote ${cpuPath} and ${allocationsPath} from ${plural(cpu.runs, "run")}. Read them with \`go tool pprof\`.`,
  );
}
