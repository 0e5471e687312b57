import { Script, createContext, type Context } from "node:vm";
import { LRUCache } from "lru-cache";
import { codeOf } from "../contracts/errors.ts";
import { compilePattern } from "../contracts/plugin-config.ts";

export const PATTERN_BUDGET_MS = 50;

export type PatternTest = Readonly<{ pattern: string; text: string }>;
export type Verdict = "matches" | "differs" | "too_slow";

/** Patterns that have just used up the budget, so that a document of many checks pays for each only once. */
const resting = new LRUCache<string, true>({ max: 1000, ttl: 10_000 });
const callWork = new Script("work()");
let context: Context | undefined;

function cpuMs(): number {
  const { user, system } = process.threadCpuUsage();
  return (user + system) / 1000;
}

/** The script's timeout is the one way to interrupt a regular expression on its own thread. */
function interruptible(work: () => void): void {
  context ??= createContext();
  context.work = work;
  try {
    callWork.runInContext(context, { timeout: PATTERN_BUDGET_MS });
  } catch (error) {
    if (codeOf(error) !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw error;
  } finally {
    context.work = undefined;
  }
}

function verdictOn({ pattern, text }: PatternTest): Verdict {
  try {
    return compilePattern(pattern)?.test(text) ? "matches" : "differs";
  } catch {
    // Too large to compile, or out of stack.
    return "too_slow";
  }
}

/** A verdict for each test, all within one budget of CPU time. None follows the first that is too slow. */
export function testPatterns(tests: readonly PatternTest[]): Verdict[] {
  const verdicts: Verdict[] = [];
  const rested = tests.findIndex(({ pattern }) => resting.has(pattern));
  const due = rested < 0 ? tests : tests.slice(0, rested);
  const started = cpuMs();
  // The timeout goes by the clock, so on a busy machine it can end work that has hardly begun.
  while (verdicts.length < due.length && cpuMs() - started < PATTERN_BUDGET_MS * 0.9) {
    interruptible(() => {
      for (const test of due.slice(verdicts.length)) verdicts.push(verdictOn(test));
    });
  }
  const stuck = due[verdicts.length];
  if (stuck) resting.set(stuck.pattern, true);
  return verdicts.length < tests.length ? [...verdicts, "too_slow"] : verdicts;
}
