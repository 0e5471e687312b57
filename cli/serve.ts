import { createLogger, type Logger } from "../shared/log.ts";
import { aborted } from "../shared/loops.ts";
import type { Settings } from "../shared/settings.ts";
import { onParentExit } from "./embedded/lifeline.ts";

export type Lifetime = Readonly<{
  log: Logger;
  /** Aborts when the process is told to stop. */
  signal: AbortSignal;
  /** Registers a step of stopping. They run in reverse order, also after a start that failed half way. */
  onStop: (step: () => Promise<void> | void) => void;
}>;

/** npm passes on the Ctrl-C that the terminal has already sent, so a second signal this soon is the same one. */
const SAME_SIGNAL_MS = 1000;

/** Runs `work`, and then undoes what it started. */
export async function withLifetime(
  settings: Settings,
  work: (lifetime: Lifetime) => Promise<void>,
): Promise<void> {
  const log = createLogger({ level: settings.logLevel, format: settings.logFormat });
  const stopping = new AbortController();
  let firstSignalAt: number | undefined;
  const stop = (): void => {
    firstSignalAt ??= performance.now();
    if (performance.now() - firstSignalAt > SAME_SIGNAL_MS) process.exit(130);
    stopping.abort();
  };
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(name, stop);
  onParentExit(() => stopping.abort());
  // Node's own report would break a log of JSON lines, and prints every property of the error.
  process.on("uncaughtException", (error: unknown) => {
    log.fatal(
      { stack: error instanceof Error ? error.stack : String(error) },
      "stopping on an unexpected error",
    );
    process.exit(1);
  });

  const steps = new AsyncDisposableStack();
  try {
    await work({ log, signal: stopping.signal, onStop: (step) => steps.defer(step) });
  } catch (error) {
    if (error !== stopping.signal.reason) throw error;
  } finally {
    await steps.disposeAsync();
  }
}

/** Runs what `start` starts until a signal stops it. */
export function serve(settings: Settings, start: (lifetime: Lifetime) => Promise<void>): Promise<void> {
  return withLifetime(settings, async (lifetime) => {
    await start(lifetime);
    await aborted(lifetime.signal);
    lifetime.log.info("stopping");
  });
}
