import { RookeryError } from "./contracts/errors.ts";

/** `what` names the work in a refusal. */
export type TurnLimits = Readonly<{ what: string; running: number; waiting: number; waitMs: number }>;
type Lane = { running: number; readonly waiting: Set<() => void> };

function busy({ what }: TurnLimits): RookeryError {
  return new RookeryError("rate_limited", `too many ${what} are under way; try again`, {
    retry_after_seconds: 1,
  });
}

/** Lets a few tasks of each lane run at once, so that one tenant's slow ones do not hold every connection. */
export class Turns {
  readonly #lanes = new Map<string, Lane>();
  readonly #limits: TurnLimits;

  constructor(limits: TurnLimits) {
    this.#limits = limits;
  }

  async take<T>(name: string, work: () => Promise<T>): Promise<T> {
    const lane = this.#lanes.get(name) ?? { running: 0, waiting: new Set() };
    this.#lanes.set(name, lane);
    if (lane.running < this.#limits.running) lane.running++;
    else await this.#wait(lane);
    try {
      return await work();
    } finally {
      const [next] = lane.waiting;
      if (next) next();
      else if (--lane.running === 0) this.#lanes.delete(name);
    }
  }

  #wait({ waiting }: Lane): Promise<void> {
    if (waiting.size >= this.#limits.waiting) throw busy(this.#limits);
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        waiting.delete(begin);
        reject(busy(this.#limits));
      }, this.#limits.waitMs);
      const begin = (): void => {
        waiting.delete(begin);
        clearTimeout(timer);
        resolve();
      };
      waiting.add(begin);
    });
  }
}
