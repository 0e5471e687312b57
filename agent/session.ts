import { EventEmitter, once } from "node:events";
import { isDeepStrictEqual } from "node:util";
import { MAX_CLOCK_SKEW_MS, type AgentState } from "../shared/contracts/agents.ts";
import type { AgentFrame, PollerFrame } from "../shared/link.ts";
import type { Logger } from "../shared/log.ts";
import type { Collection } from "./collectors/collection.ts";
import type { CoreClock } from "./core-clock.ts";
import type { Plugins } from "./plugins/plugins.ts";
import type { Probes } from "./probes/probes.ts";
import { Runner } from "./runner.ts";
import { sendSpool } from "./spool/sender.ts";
import type { Spool } from "./spool/spool.ts";
import type { Standby } from "./standby/standby.ts";
import { Terminals } from "./terminals/terminals.ts";

/** What outlasts any one link. */
export type AgentParts = Readonly<{
  probes: Probes;
  plugins: Pick<Plugins, "take">;
  clock: CoreClock;
  spool: Spool;
  standby: Standby;
  collection: Pick<Collection, "admit">;
  allowsRemoteAccess: boolean;
  log: Logger;
}>;

/** The link's delay is in the measurement, so finer steps would only be noise. */
const SKEW_STEP_MS = 100;

/** What the agent does on a link, from the poller's welcome until it ends. */
export class Session {
  readonly #parts: AgentParts;
  readonly #send: (frame: AgentFrame) => void;
  readonly #runner: Runner;
  readonly #terminals: Terminals;
  readonly #ended = new AbortController();
  readonly #replies = new EventEmitter();
  #told: AgentState | undefined;
  #sending: Promise<void> | undefined;

  constructor(parts: AgentParts, send: (frame: AgentFrame) => void) {
    this.#parts = parts;
    this.#send = send;
    this.#terminals = new Terminals(parts.allowsRemoteAccess, send);
    this.#runner = new Runner({ probes: parts.probes, now: parts.clock.now }, (answers) =>
      send({ type: "answers", answers }),
    );
  }

  start(): void {
    const { spool, log } = this.#parts;
    const { signal } = this.#ended;
    const store = (frame: AgentFrame): Promise<unknown> => {
      this.#send(frame);
      return once(this.#replies, "stored", { signal });
    };
    this.#tellGrants();
    this.#sending = sendSpool(spool, { store, signal }, log);
  }

  async end(): Promise<void> {
    this.#runner.stop();
    this.#terminals.close();
    this.#ended.abort();
    await this.#sending;
  }

  take(frame: Exclude<PollerFrame, { type: "welcome" | "renew" }>): void {
    if (frame.type === "jobs") {
      this.#runner.accept(frame.jobs);
    } else if (frame.type === "profiles") {
      this.#parts.probes.useProfiles(frame.profiles);
    } else if (frame.type === "plugins") {
      this.#parts.plugins.take(frame);
    } else if (frame.type === "traps") {
      this.#parts.collection.admit(frame.access);
    } else if (frame.type === "terminal" || frame.type === "terminal_taken") {
      this.#terminals.take(frame);
    } else if (frame.type === "grants") {
      this.#parts.standby.book.take(frame);
      this.#tellGrants();
    } else {
      this.#replies.emit("stored");
    }
  }

  hearBeat(coreTimeMs: number): void {
    const { clock, standby, spool, log } = this.#parts;
    if (coreTimeMs > 0) clock.hear(coreTimeMs);
    standby.hearBeat();

    const state: AgentState = {
      clock_skew_ms: Math.round(clock.skewMs / SKEW_STEP_MS) * SKEW_STEP_MS || 0,
      standby_checks: standby.book.count,
      spool_items: spool.items,
      spool_bytes: spool.bytes,
      spool_dropped: spool.dropped,
    };
    if (isDeepStrictEqual(state, this.#told)) return;
    const isSkewed = (each?: AgentState): boolean => Math.abs(each?.clock_skew_ms ?? 0) > MAX_CLOCK_SKEW_MS;
    if (isSkewed(state) && !isSkewed(this.#told)) {
      const seconds = state.clock_skew_ms / 1000;
      log.warn(
        `this machine's clock is ${Math.abs(seconds)} s ${seconds > 0 ? "ahead of" : "behind"} the core's`,
      );
    }
    this.#told = state;
    this.#send({ type: "state", state });
  }

  #tellGrants(): void {
    this.#send({ type: "holding", editions: this.#parts.standby.book.editions });
  }
}
