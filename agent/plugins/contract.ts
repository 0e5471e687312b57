import type { Grant } from "../../shared/contracts/plugin-grant.ts";
import type { LogLine } from "../../shared/contracts/plugin-report.ts";
import type { Injection } from "./network/contract.ts";

export type PluginModule = Readonly<{
  /** Of the bytes. It names the module in every cache. */
  sha256: string;
  /** Asked only when the module is not compiled yet, and once for all runs that wait for it. */
  load: () => Promise<Uint8Array>;
}>;

export type RunRequest = Readonly<{
  module: PluginModule;
  entrypoint: string;
  grant: Grant;
  /** What `get_config` gives: JSON, or "" for none. */
  config: string;
  /** It covers the wait for admission too. */
  timeoutMs: number;
  injection?: Injection | undefined;
  /** Stops the run, with the reason as text. */
  signal?: AbortSignal | undefined;
}>;

export type Ending =
  | Readonly<{ kind: "returned" }>
  | Readonly<{
      /** `failed` is a trap, an exit code other than 0, or a module that does not load or link. */
      kind: "failed" | "cpu_exceeded" | "timed_out" | "not_admitted" | "stopped";
      /** In a user's words, such as "it used up its CPU budget of 500 ms". */
      message: string;
    }>;

export type Outcome = Readonly<{
  ending: Ending;
  /** The text of each result as it was submitted, not yet parsed. */
  results: readonly string[];
  logs: readonly LogLine[];
  /** What the host refused or cut, and why. */
  notes: readonly string[];
  usage: Readonly<{ cpuMs: number; peakMemoryBytes: number; networkCalls: number }>;
}>;

/** Across all runs of an agent. */
export type SandboxLimits = Readonly<{ memoryMb: number; runs: number; threads: number }>;
