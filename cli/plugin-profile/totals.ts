import type { Sample } from "../../agent/plugins/sandbox/sampler.ts";
import { getOrAdd, sum } from "../../shared/collections.ts";
import { table } from "../output.ts";

const TOP_FUNCTIONS = 10;
const MAX_STACKS = 100_000;

/** The samples of many runs, one for each stack. */
export class Totals {
  readonly #byStack = new Map<string, Sample>();

  get samples(): Sample[] {
    return [...this.#byStack.values()];
  }

  add(samples: readonly Sample[]): void {
    for (const { stack: whole, count, amount } of samples) {
      const isKept = this.#byStack.size < MAX_STACKS || this.#byStack.has(JSON.stringify(whole));
      const stack = isKept ? whole : ["(other stacks)"];
      const total = getOrAdd(this.#byStack, JSON.stringify(stack), () => ({ stack, count: 0, amount: 0 }));
      total.count += count;
      total.amount += amount;
    }
  }

  /** The functions with the most, leaving out the `skipped` innermost frames of each stack. */
  top(heading: string, format: (amount: number) => string, skipped: number): string[] {
    const functions = new Map<string, { own: number; withCallees: number }>();
    for (const { stack, amount } of this.samples) {
      const frames = stack.length > skipped ? stack.slice(skipped) : stack;
      for (const name of new Set(frames)) {
        const total = getOrAdd(functions, name, () => ({ own: 0, withCallees: 0 }));
        total.withCallees += amount;
        if (name === frames[0]) total.own += amount;
      }
    }
    const all = sum(this.samples.map(({ amount }) => amount));
    const share = (amount: number): string => `${((100 * amount) / (all || 1)).toFixed(1)}%`;
    const rows = [...functions]
      .sort(([, one], [, other]) => other.own - one.own || other.withCallees - one.withCallees)
      .slice(0, TOP_FUNCTIONS)
      .map(([name, { own, withCallees }]) => [format(own), share(own), share(withCallees), name]);
    return table([[heading, "OWN", "WITH CALLEES", "FUNCTION"], ...rows]);
  }
}
