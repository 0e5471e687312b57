import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { codeOf, messageOf, RookeryError } from "../../shared/contracts/errors.ts";
import type { Logger } from "../../shared/log.ts";
import { spawnChild, type Child, type ChildOptions } from "./child.ts";
import { stopLeftover } from "./leftovers.ts";
import { OutputFile } from "./output-file.ts";

export { onParentExit } from "./lifeline.ts";

export type SupervisorOptions = ChildOptions &
  Readonly<{
    log: Logger;
    /** Runs before the first start and before each restart. */
    beforeStart?: () => Promise<void>;
    /** Tried until it resolves; each try must end by itself. Without it, a spawned child counts as ready. */
    probe?: () => Promise<unknown>;
    readyTimeoutMs?: number;
  }>;

export type Supervised = Readonly<{
  /** Undefined between a death and the restart. */
  pid(): number | undefined;
  stop(): Promise<void>;
}>;

/** Generous, because recovery from a crash comes first, and a child that fails outright is seen at once. */
const DEFAULT_READY_TIMEOUT_MS = 120_000;
const PROBE_DELAY_MS = { least: 20, most: 500 } as const;
const RESTART_DELAY_MS = { least: 100, most: 10_000 } as const;
/** After running this long, a child's next death starts the backoff afresh. */
const STABLE_AFTER_MS = 10_000;
const ROTATE_EVERY_MS = 5000;

/** Starts a child and keeps it running until `stop`. Resolves once it is ready; a failed first start rejects. */
export async function supervise(options: SupervisorOptions): Promise<Supervised> {
  await stopLeftover(options.dataDir, options.name, options.log);
  const supervisor = new Supervisor(options);
  try {
    await supervisor.start();
  } catch (error) {
    await supervisor.stop();
    throw error;
  }
  return supervisor;
}

/** Runs a child that is meant to end. Like a supervised one, it is found again if this process is killed. */
export async function runToEnd(options: ChildOptions): Promise<void> {
  const output = openOutput(options);
  try {
    const exit = await (await spawnChild(options, output)).exited;
    if (!exit.ok) throw new Error(`it ${exit.how}`);
  } catch (error) {
    throw failure(`${options.name} failed`, error, options, output);
  } finally {
    output.rotate();
    output.close();
  }
}

class Supervisor implements Supervised {
  readonly #options: SupervisorOptions;
  readonly #output: OutputFile;
  readonly #stopping = new AbortController();
  #child: Child | undefined;
  #rotation: NodeJS.Timeout | undefined;
  #watching: Promise<void> | undefined;
  #stopped: Promise<void> | undefined;

  constructor(options: SupervisorOptions) {
    this.#options = options;
    this.#output = openOutput(options);
  }

  pid(): number | undefined {
    return this.#child?.hasExited() ? undefined : this.#child?.pid;
  }

  async start(): Promise<void> {
    this.#rotateOutput();
    this.#rotation = setInterval(() => this.#rotateOutput(), ROTATE_EVERY_MS).unref();
    await this.#launch();
    this.#watching = this.#restartOnDeath();
  }

  stop(): Promise<void> {
    this.#stopped ??= this.#shutDown();
    return this.#stopped;
  }

  async #shutDown(): Promise<void> {
    this.#stopping.abort();
    await Promise.all([this.#child?.stop(), this.#watching]);
    clearInterval(this.#rotation);
    this.#output.close();
  }

  async #launch(): Promise<void> {
    try {
      await this.#options.beforeStart?.();
      this.#stopping.signal.throwIfAborted();
      this.#child = await spawnChild(this.#options, this.#output);
      await this.#untilReady(this.#child);
      this.#stopping.signal.throwIfAborted();
    } catch (error) {
      const reported = failure(`${this.#options.name} did not start`, error, this.#options, this.#output);
      await this.#child?.stop();
      throw reported;
    }
  }

  async #untilReady(child: Child): Promise<void> {
    const { probe, readyTimeoutMs = DEFAULT_READY_TIMEOUT_MS } = this.#options;
    const began = performance.now();
    while (!child.hasExited()) {
      try {
        await probe?.();
        return;
      } catch (cause) {
        const waitedMs = performance.now() - began;
        if (waitedMs > readyTimeoutMs) {
          throw new Error(`it was not ready in ${readyTimeoutMs / 1000}s (${messageOf(cause)})`, { cause });
        }
        await sleep(clamp(waitedMs / 20, PROBE_DELAY_MS));
      }
    }
    throw new Error(`it ${(await child.exited).how}`);
  }

  async #restartOnDeath(): Promise<void> {
    const { name, log } = this.#options;
    const { signal } = this.#stopping;
    let delayMs = 0;
    let failedStart: string | undefined;

    for (;;) {
      const readyAt = performance.now();
      const exit = await this.#child?.exited;
      if (signal.aborted) return;

      if (performance.now() - readyAt > STABLE_AFTER_MS) delayMs = 0;
      delayMs = clamp(delayMs * 2, RESTART_DELAY_MS);
      if (failedStart) log.error({ retry_in_ms: delayMs }, failedStart);
      else log.warn({ output: this.#output.lastLines() }, `${name} ${exit?.how ?? "ended"}; restarting it`);

      try {
        await sleep(delayMs, undefined, { signal });
        await this.#launch();
        failedStart = undefined;
        log.info({ pid: this.pid() }, `${name} is running again`);
      } catch (error) {
        failedStart = messageOf(error);
      }
    }
  }

  #rotateOutput(): void {
    try {
      this.#output.rotate();
    } catch (error) {
      this.#options.log.warn(`cannot rotate ${this.#output.path}: ${messageOf(error)}`);
    }
  }
}

function openOutput({ dataDir, name }: ChildOptions): OutputFile {
  return new OutputFile(join(dataDir, "logs", `${name}.log`));
}

function failure(what: string, cause: unknown, { command }: ChildOptions, output: OutputFile): RookeryError {
  const spawnReasons: Record<string, string> = {
    ENOENT: `${command} does not exist`,
    EACCES: `${command} cannot be executed`,
  };
  const isSpawnError = messageOf(cause).startsWith("spawn");
  const reason = (isSpawnError ? spawnReasons[codeOf(cause) ?? ""] : undefined) ?? messageOf(cause);
  const lines = output.lastLines();
  const details = lines ? `: ${lines} (more in ${output.path})` : "";
  return new RookeryError("unavailable", `${what}: ${reason}${details}`, { cause });
}

function clamp(value: number, { least, most }: Readonly<{ least: number; most: number }>): number {
  return Math.min(most, Math.max(least, value));
}
