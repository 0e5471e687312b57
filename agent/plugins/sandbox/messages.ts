import type { Ending, Outcome, RunRequest } from "../contract.ts";
import type { Prepared } from "./prepare.ts";
import type { Sample, Sampling } from "./sampler.ts";

/** `timeoutMs` is what remains of it. */
export type RunTerms = Omit<RunRequest, "module" | "signal"> & Readonly<{ sampling: Sampling | undefined }>;
export type Failure = Exclude<Ending, { kind: "returned" }>;
export type RunAnswer = Readonly<{ outcome: Outcome; samples?: readonly Sample[] | undefined }>;
export type PrepareAnswer = Readonly<{ prepared: Prepared } | { problem: string }>;

export type ToThread = Readonly<
  | { kind: "prepare"; id: number; bytes: Uint8Array; isProfiled: boolean }
  /** A thread gets `prepared` with the first run of a module, and keeps it until `forget`. */
  | { kind: "run"; id: number; moduleId: number; prepared: Prepared | undefined; terms: RunTerms }
  | { kind: "stop"; id: number; ending: Failure }
  | { kind: "forget"; moduleId: number }
  | { kind: "ping"; id: number }
>;

export type FromThread = Readonly<{ id: number; answer?: RunAnswer | PrepareAnswer }>;

/** Of a run that left nothing behind. */
export function bareOutcome(ending: Failure): Outcome {
  return {
    ending,
    results: [],
    logs: [],
    notes: [],
    usage: { cpuMs: 0, peakMemoryBytes: 0, networkCalls: 0 },
  };
}
