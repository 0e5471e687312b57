import { mkdir, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { z } from "zod";
import type { RunRequest } from "../../agent/plugins/contract.ts";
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
type Profiles = Readonly<{ cpu: Totals; allocations: Totals; runs: number }>;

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

/** A run that fails is the last, and is profiled even if it was to warm up: an endless loop is worth seeing. */
async function profileRuns(request: RunRequest, wanted: number): Promise<Profiles> {
  let [cpu, allocations] = [new Totals(), new Totals()];
  const sandbox = new Sandbox(ONE_AT_A_TIME, {
    onSamples: (samples) => {
      cpu.add(samples.cpu);
      allocations.add(samples.allocations);
    },
  });
  try {
    await sandbox.warm(request.module);
    for (let runs = 0; ; runs++) {
      const { ending, notes } = await sandbox.run(request);
      const isLast = runs === wanted || ending.kind !== "returned";
      if (ending.kind !== "returned") {
        if (cpu.samples.length === 0)
          throw new RookeryError("invalid", `the plugin did not run: ${ending.message}`);
        process.stderr.write(`note: the last run failed: ${printable(ending.message)}\n`);
      }
      if (isLast) {
        for (const note of notes) process.stderr.write(`note: ${printable(note)}\n`);
        return { cpu, allocations, runs: Math.max(runs, 1) };
      }
      // The first run compiles each function that it calls.
      if (runs === 0) [cpu, allocations] = [new Totals(), new Totals()];
    }
  } finally {
    await sandbox.close();
  }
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
  const { cpu, allocations, runs } = await profileRuns({ ...request, grant }, wanted);

  const [cpuPath, allocationsPath] = [join(flags.out, "cpu.pprof"), join(flags.out, "allocs.pprof")];
  await save(cpuPath, encodeProfile(cpu.samples, CPU, bundle.manifest.id));
  await save(allocationsPath, encodeProfile(allocations.samples, ALLOCATIONS, bundle.manifest.id));
  print(
    ...cpu.top("CPU A RUN", (ns) => `${(ns / runs / 1e6).toFixed(3)} ms`, 0),
    "",
    // The innermost frame is always the allocator, and its caller says more.
    ...(allocations.samples.length > 0
      ? allocations.top("BYTES A RUN", (bytes) => String(Math.round(bytes / runs)), 1)
      : ["No allocation was seen. Allocators are found by name, so keep the module's name section."]),
    "",
    `Wrote ${cpuPath} and ${allocationsPath} from ${plural(runs, "run")}. Read them with \`go tool pprof\`.`,
  );
}
