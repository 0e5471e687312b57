import { LRUCache } from "lru-cache";
import { createTask, validateDetailed } from "node-cron";
import { z } from "zod";

type Matcher = Readonly<{ getNextMatch: (after: Date) => Date }>;

// node-cron's tasks can only count from the present, and a scheduler that takes over starts in the past.
// So the matcher inside a task is used. That is not public, which is why the version is pinned.
const withMatcher = z.object({ timeMatcher: z.custom<Matcher>((value) => value !== undefined) });

function matcherOf(expression: string, timezone: string): Matcher {
  const task = createTask(expression, () => undefined, { timezone });
  void task.destroy();
  return withMatcher.parse(task).timeMatcher;
}

/** In cron, a day matches either field when both name days. node-cron needs both to, so each is tried alone. */
function alternatives(expression: string): string[] {
  const fields = expression.trim().split(/\s+/);
  const namesDays = (index: number): boolean => !/^[*?]/.test(fields.at(index) ?? "*");
  if (fields.length < 5 || !namesDays(-3) || !namesDays(-1)) return [fields.join(" ")];
  return [fields.with(-3, "*").join(" "), fields.with(-1, "*").join(" ")];
}

/** The times of one expression in one time zone. */
export class Cron {
  readonly #matchers: Matcher[];
  #known = { after: Infinity, next: 0 };

  constructor(expression: string, timezone: string) {
    this.#matchers = alternatives(expression).map((each) => matcherOf(each, timezone));
  }

  /** The first time after `ms`. The last answer is kept, as each tick asks again. */
  next(ms: number): number {
    if (ms < this.#known.after || ms >= this.#known.next) {
      const after = new Date(Math.floor(ms / 1000) * 1000);
      const next = Math.min(...this.#matchers.map((matcher) => matcher.getNextMatch(after).getTime()));
      this.#known = { after: after.getTime(), next };
    }
    return this.#known.next;
  }
}

const crons = new LRUCache<string, Cron>({ max: 10_000 });

/** Checks with the same schedule share one. */
export function cronOf(expression: string, timezone = "UTC"): Cron {
  const key = `${timezone} ${expression}`;
  const cron = crons.get(key) ?? new Cron(expression, timezone);
  crons.set(key, cron);
  return cron;
}

const FIELD_NAMES: Readonly<Record<string, string>> = {
  dayOfMonth: "day of month",
  dayOfWeek: "day of week",
};
const ACCEPTED = 'expected minute, hour, day of month, month and day of week, such as "*/5 8-18 * * mon-fri"';

/** What is wrong with an expression, if anything. */
export function cronProblem(expression: string, timezone: string | undefined): string | undefined {
  // The library expands a range before it checks it, so a huge one would take all the memory.
  if (/\d{3}/.test(expression)) return `holds a number that is too large; ${ACCEPTED}`;
  const [error] = validateDetailed(expression.trim().replace(/\s+/g, " ")).errors;
  if (error) {
    const field =
      error.field === "expression" ? "number of fields" : (FIELD_NAMES[error.field] ?? error.field);
    return `has an invalid ${field}; ${ACCEPTED}`;
  }
  try {
    cronOf(expression, timezone).next(Date.now());
    return undefined;
  } catch {
    return `never comes due; ${ACCEPTED}`;
  }
}
