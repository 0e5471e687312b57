import { availableParallelism } from "node:os";
import { MAX_MODULE_BYTES, MODULES_PATH, type ReleaseSet } from "../../shared/contracts/plugin-release.ts";
import type { Finding } from "../../shared/contracts/probes.ts";
import type { Logger } from "../../shared/log.ts";
import type { Settings } from "../../shared/settings.ts";
import { finding } from "../probes/finding.ts";
import type { Uplink } from "../uplink.ts";
import type { PluginHost } from "./host.ts";
import type { PluginJob } from "./terms.ts";

export type PluginSettings = Pick<Settings, "pluginMemoryMb" | "pluginKey">;

type Parts = Readonly<{
  settings: PluginSettings;
  dataDir: string;
  tenant: string;
  capacity: number;
  uplink: Pick<Uplink, "get">;
  log: Logger;
}>;

const MAX_RUNS = 256;
const MAX_THREADS = 4;
const TURNED_OFF = "plugins are turned off on this agent by ROOKERY_PLUGIN_MEMORY_MB=0";

/** An agent whose tenant has no plugin need not hold the sandbox's code. */
export class Plugins {
  readonly #parts: Parts;
  #host: Promise<PluginHost> | undefined;
  #hasHeard = false;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Why it runs none; undefined if it does. */
  get refusal(): string | undefined {
    return this.#parts.settings.pluginMemoryMb === 0 ? TURNED_OFF : undefined;
  }

  take(releases: ReleaseSet): void {
    this.#hasHeard = true;
    if (releases.releases.length > 0 && this.refusal === undefined) this.#host ??= this.#openHost();
    void this.#host?.then((host) => host.take(releases));
  }

  async run(job: PluginJob): Promise<Finding> {
    if (this.#host) return (await this.#host).run(job);
    const absence = this.#hasHeard
      ? `the plugin "${job.probe.plugin}" has no active version`
      : "the agent has not heard which plugins are approved; is the plugins service running?";
    return finding("UNKNOWN", this.refusal ?? absence);
  }

  async close(): Promise<void> {
    await (await this.#host)?.close();
  }

  async #openHost(): Promise<PluginHost> {
    const { settings, dataDir, tenant, capacity, uplink, log } = this.#parts;
    const { PluginHost } = await import("./host.ts");
    // A core is left for the other probes, whose timings would suffer.
    const threads = Math.min(Math.max(availableParallelism() - 1, 1), MAX_THREADS);
    return new PluginHost({
      trust: { dataDir, tenant, key: settings.pluginKey },
      limits: { memoryMb: settings.pluginMemoryMb, runs: Math.min(capacity, MAX_RUNS), threads },
      download: (sha256) => uplink.get(MODULES_PATH + sha256, MAX_MODULE_BYTES),
      log,
    });
  }
}
