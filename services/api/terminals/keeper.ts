import { Bell } from "../../../shared/bell.ts";
import type { ServiceContext } from "../../../shared/cluster/service.ts";
import { formatDuration } from "../../../shared/contracts/duration.ts";
import { messageOf } from "../../../shared/contracts/errors.ts";
import { endingOf, type Ending } from "../../../shared/contracts/terminal-wire.ts";
import { SESSION_LEASE_MS, renewSession, type Attached } from "../../../shared/contracts/terminals.ts";
import { pause } from "../../../shared/loops.ts";

const RENEW_EVERY_MS = 10_000;
/** However many notices come, renewals are this far apart. */
const RENEW_GAP_MS = 1000;
/** Well within the lease, so that no session goes on that the caps have stopped counting. */
const UNCONFIRMED_MS = SESSION_LEASE_MS - 15_000;

/** Ends a session that is idle, too old, or no longer allowed. */
export class Keeper {
  readonly #bell = new Bell();
  readonly #idle: NodeJS.Timeout;

  constructor({ rpc }: ServiceContext, session: Attached, signal: AbortSignal, end: (why: Ending) => void) {
    const { tenant, id, idle_timeout_ms, max_duration_ms } = session;
    const after = (ms: number, why: () => Ending): NodeJS.Timeout => {
      const timer = setTimeout(() => end(why()), ms);
      signal.addEventListener("abort", () => clearTimeout(timer));
      return timer;
    };
    this.#idle = after(idle_timeout_ms, () =>
      endingOf("idle_timeout", `there was no input or output for ${formatDuration(idle_timeout_ms)}`),
    );
    after(max_duration_ms, () =>
      endingOf("max_duration", `a session lasts at most ${formatDuration(max_duration_ms)}`),
    );
    let failure = "no answer came";
    const unconfirmed = after(UNCONFIRMED_MS, () =>
      endingOf("core_lost", `the session could not be confirmed: ${failure}`),
    );

    const renew = async (): Promise<void> => {
      const { ending } = await rpc(renewSession, { tenant, id });
      if (ending) end(ending);
      else if (!signal.aborted) unconfirmed.refresh();
    };
    void (async () => {
      for (;;) {
        await this.#bell.wait(RENEW_EVERY_MS - RENEW_GAP_MS, signal);
        if (signal.aborted) return;
        await renew().catch((error: unknown) => {
          failure = messageOf(error);
          this.recheck();
        });
        await pause(RENEW_GAP_MS, signal);
      }
    })();
  }

  touch(): void {
    this.#idle.refresh();
  }

  recheck(): void {
    this.#bell.ring();
  }
}
