import { setMaxListeners } from "node:events";
import { join } from "node:path";
import { messageOf } from "../../shared/contracts/errors.ts";
import type { ReleaseSet } from "../../shared/contracts/plugin-release.ts";
import type { Finding } from "../../shared/contracts/probes.ts";
import type { Logger } from "../../shared/log.ts";
import { Background, pause } from "../../shared/loops.ts";
import { ProbeFailure, finding } from "../probes/finding.ts";
import type { SandboxLimits } from "./contract.ts";
import { MODULES_DIRECTORY } from "./layout.ts";
import { ModuleFiles, type Download } from "./module-files.ts";
import { verifyReleases, type Trust, type Verdict } from "./releases.ts";
import { findingOf } from "./result/finding.ts";
import { Sandbox } from "./sandbox/sandbox.ts";
import { termsOf, type PluginJob } from "./terms.ts";

export type HostOptions = Readonly<{ trust: Trust; limits: SandboxLimits; download: Download; log: Logger }>;

/** A release with its runs, which `withdrawn` stops. */
type Held = Readonly<{ verdict: Verdict; withdrawn: AbortController }>;

const FETCH_AGAIN_MS = 10_000;

function moduleOf({ verdict }: Held): string[] {
  return "release" in verdict ? [verdict.release.module_sha256] : [];
}

/** Runs the plugins that the tenant has approved, and only while it does. */
export class PluginHost {
  readonly #options: HostOptions;
  readonly #sandbox: Sandbox;
  readonly #files: ModuleFiles;
  readonly #background: Background;
  #held = new Map<string, Held>();
  /** Releases are taken in order, and a run waits for those that came before it. */
  #taking: Promise<void> = Promise.resolve();
  #fetching: AbortController | undefined;
  /** Why the last releases could not be verified at all. */
  #trouble: string | undefined;

  constructor(options: HostOptions) {
    const { trust, limits, download, log } = options;
    this.#options = options;
    this.#sandbox = new Sandbox(limits);
    this.#files = new ModuleFiles(join(trust.dataDir, MODULES_DIRECTORY), download, log);
    this.#background = new Background(log);
  }

  take(releases: ReleaseSet): void {
    this.#taking = this.#taking.then(async () => {
      this.#trouble = undefined;
      const verdicts = await verifyReleases(releases, this.#options.trust).catch((error: unknown) => {
        this.#trouble = messageOf(error);
        return new Map<string, Verdict>();
      });
      this.#replace(verdicts);
    });
  }

  /** Never rejects. */
  async run(job: PluginJob): Promise<Finding> {
    try {
      return await this.#run(job);
    } catch (error) {
      const isKnown = error instanceof ProbeFailure;
      return finding(
        "UNKNOWN",
        isKnown ? error.message : `the agent could not run the plugin: ${messageOf(error)}`,
      );
    }
  }

  async close(): Promise<void> {
    await this.#taking;
    await Promise.all([this.#background.stop(), this.#sandbox.close()]);
  }

  async #run(job: PluginJob): Promise<Finding> {
    const { plugin } = job.probe;
    const deadline = performance.now() + job.timeoutMs;
    for (;;) {
      await this.#taking;
      const held = this.#held.get(plugin);
      if (!held)
        throw new ProbeFailure("UNKNOWN", this.#trouble ?? `the plugin "${plugin}" has no active version`);
      const { verdict, withdrawn } = held;
      if ("problem" in verdict)
        throw new ProbeFailure("UNKNOWN", `the plugin "${plugin}" is refused: ${verdict.problem}`);

      const { release } = verdict;
      const { module_sha256: sha256, entrypoint, grant } = release;
      const { hidden, ...terms } = termsOf(job, release);
      const outcome = await this.#sandbox.run({
        module: { sha256, load: () => this.#files.load(sha256) },
        entrypoint,
        grant,
        ...terms,
        timeoutMs: Math.max(1, Math.round(deadline - performance.now())),
        signal: withdrawn.signal,
      });
      // What a withdrawn version has said does not count. Its successor takes the slot, so an upgrade alerts nobody.
      if (withdrawn.signal.aborted) continue;
      const { report, ...found } = findingOf(outcome, release, hidden);
      return { ...found, report: JSON.stringify(report) };
    }
  }

  #replace(verdicts: ReadonlyMap<string, Verdict>): void {
    const before = this.#held;
    this.#held = new Map([...verdicts].map(([name, verdict]) => [name, this.#hold(name, verdict)]));
    const wanted = [...this.#held.values()].flatMap(moduleOf);
    for (const [name, held] of before) {
      if (this.#held.get(name) !== held) held.withdrawn.abort("its version was replaced or revoked");
      for (const sha256 of moduleOf(held)) if (!wanted.includes(sha256)) this.#sandbox.forget(sha256);
    }
    this.#fetching?.abort();
    this.#fetching = new AbortController();
    this.#background.run(
      this.#fetch(wanted, AbortSignal.any([this.#fetching.signal, this.#background.signal])),
    );
  }

  #hold(name: string, verdict: Verdict): Held {
    const held = this.#held.get(name);
    const signatureOf = (each: Verdict): string | undefined =>
      "release" in each ? each.signature : undefined;
    if ("problem" in verdict) this.#options.log.error(`the plugin "${name}" is refused: ${verdict.problem}`);
    else if (held && signatureOf(held.verdict) === verdict.signature) return held;
    const withdrawn = new AbortController();
    setMaxListeners(0, withdrawn.signal);
    return { verdict, withdrawn };
  }

  /** Ahead of the first run, which may come when the uplink is down, or have no time to compile. */
  async #fetch(wanted: readonly string[], signal: AbortSignal): Promise<void> {
    const missing = await this.#files.keepOnly(wanted);
    for (const sha256 of missing) {
      if (signal.aborted) return;
      try {
        const bytes = await this.#files.load(sha256);
        signal.throwIfAborted();
        await this.#sandbox.warm({ sha256, load: () => Promise.resolve(bytes) });
      } catch (error) {
        this.#options.log.debug(messageOf(error));
        missing.push(sha256);
        await pause(FETCH_AGAIN_MS, signal);
      }
    }
  }
}
