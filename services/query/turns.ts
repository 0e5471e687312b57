import { RookeryError } from "../../shared/contracts/errors.ts";

export type TurnLimits = Readonly<{ running: number; waiting: number; waitMs: number }>;
type Lane = { running: number; readonly waiting: Set<() => void> };

function busy(): RookeryError {
  return new RookeryError("rate_limited", "too many of this tenant's queries are under way; try again", {
    retry_after_seconds: 1,
  });
}

/** Lets a few queries of each lane run at once, so that one tenant's slow queries do not hold every connection. */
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
    if (waiting.size >= this.#limits.waiting) throw busy();
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        waiting.delete(begin);
        reject(busy());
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
