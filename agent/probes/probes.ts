import type { Capability, Finding, Probe, ProbeSecret } from "../../shared/contracts/probes.ts";
import { probeDns } from "./dns.ts";
import { finding } from "./finding.ts";
import { systemNameConfig, type NameConfig } from "./name-config.ts";
import { Names } from "./names.ts";
import { Run } from "./run.ts";
import { probeTcp } from "./tcp.ts";

export type ProbeRequest = Readonly<{ probe: Probe; timeoutMs: number; secret?: ProbeSecret | undefined }>;

const STOPPED = finding("UNKNOWN", "the agent stopped before the probe had finished");

/** Runs probes of every type, and owns what they share. */
export class Probes {
  readonly #names: Names;
  readonly #running = new Set<Run>();
  #closed = false;

  constructor(nameConfig: () => NameConfig = systemNameConfig()) {
    this.#names = new Names(nameConfig);
  }

  /** Tries what needs a privilege. `lacking` gives, per capability, what is missing and how to grant it. */
  abilities(): { capabilities: Capability[]; lacking: Record<string, string> } {
    return { capabilities: [], lacking: {} };
  }

  /** Never rejects, settles within `timeoutMs` (name resolution included), and leaves no socket or timer. */
  run(request: ProbeRequest): Promise<Finding> {
    if (this.#closed) return Promise.resolve(STOPPED);
    return new Promise((resolve) => {
      const run = new Run(request.timeoutMs, (found) => {
        this.#running.delete(run);
        resolve(found);
      });
      this.#running.add(run);
      this.#probe(run, request).then(
        (found) => run.finish(found),
        (error: unknown) => run.fail(error),
      );
    });
  }

  /** Probes that are still running end as UNKNOWN. */
  close(): Promise<void> {
    this.#closed = true;
    for (const run of this.#running) run.finish(STOPPED);
    return Promise.resolve();
  }

  #probe(run: Run, { probe }: ProbeRequest): Promise<Finding> {
    switch (probe.type) {
      case "tcp":
        return probeTcp(run, probe, this.#names);
      case "dns":
        return probeDns(run, probe, this.#names);
      default:
        return Promise.resolve(finding("UNKNOWN", `this agent has no ${probe.type} probe`));
    }
  }
}
