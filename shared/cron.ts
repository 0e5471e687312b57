import { LRUCache } from "lru-cache";
import { createTask, validateDetailed } from "node-cron";
import { z } from "zod";

type Matcher = Readonly<{ getNextMatch: (after: Date) => Date }>;

// node-cron's tasks can only count from the present, and a scheduler that takes over starts in the past.
// So the matcher inside a task is used. That is not public, which is why the version is pinned.
const withMatcher = z.object({ timeMatcher: z.custom<Matcher>((value) => value !== undefined) });

function matcherOf(expression: string): Matcher {
  const task = createTask(expression, () => undefined, { timezone: "UTC" });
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

function firstMatch(matchers: readonly Matcher[], afterMs: number): number {
  return Math.min(...matchers.map((matcher) => matcher.getNextMatch(new Date(afterMs)).getTime()));
}

const SECOND_MS = 1000;
/** No zone changes its clocks and changes them back within this. */
const STRIDE_MS = 14 * 86_400_000;
/** No zone turns its clocks back by more. */
const LONGEST_REPEAT_MS = 3 * 3_600_000;

/**
 * The times of one expression in one time zone. node-cron only matches readings of the wall clock; when those
 * occur is worked out here. A time that the clocks skip runs as they jump, and one that occurs twice runs once.
 * An expression for every hour just follows the clocks, or it would be blind for the hour that is repeated.
 */
export class Cron {
  readonly #matchers: Matcher[];
  readonly #everyHour: boolean;
  readonly #offsetFormat: Intl.DateTimeFormat | undefined;
  #known = { after: Infinity, next: 0 };

  constructor(expression: string, timeZone: string) {
    const expressions = alternatives(expression);
    this.#matchers = expressions.map(matcherOf);
    this.#everyHour = expressions.every((each) => each === "@hourly" || each.split(" ").at(-4) === "*");
    if (timeZone !== "UTC") {
      this.#offsetFormat = new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" });
    }
  }

  /** The first time after `ms`. The last answer is kept, as each tick asks again. */
  next(ms: number): number {
    if (ms < this.#known.after || ms >= this.#known.next) {
      const after = Math.floor(ms / SECOND_MS) * SECOND_MS;
      this.#known = { after, next: this.#find(after) };
    }
    return this.#known.next;
  }

  #find(after: number): number {
    let reading = firstMatch(this.#matchers, this.#readingPassedAt(after));
    for (let from = after; ;) {
      const time = Math.max(from, reading - this.#offsetMs(from));
      const change = this.#clockChange(from, time);
      if (change === undefined) return time;
      if (this.#everyHour) reading = firstMatch(this.#matchers, change + this.#offsetMs(change) - SECOND_MS);
      from = change;
    }
  }

  /** The wall clock's reading up to which everything has run. In a repeated hour, that is the hour's end. */
  #readingPassedAt(time: number): number {
    const reading = time + this.#offsetMs(time);
    const change = this.#everyHour ? undefined : this.#clockChange(time - LONGEST_REPEAT_MS, time);
    if (change === undefined) return reading;
    return Math.max(reading, change - SECOND_MS + this.#offsetMs(change - SECOND_MS));
  }

  /** The first second after `from`, up to `to`, that has another offset. */
  #clockChange(from: number, to: number): number | undefined {
    const offset = this.#offsetMs(from);
    for (let same = from; same < to; same += STRIDE_MS) {
      let other = Math.min(same + STRIDE_MS, to);
      if (this.#offsetMs(other) === offset) continue;
      while (other - same > SECOND_MS) {
        const middle = same + Math.floor((other - same) / 2 / SECOND_MS) * SECOND_MS;
        if (this.#offsetMs(middle) === offset) same = middle;
        else other = middle;
      }
      return other;
    }
    return undefined;
  }

  #offsetMs(time: number): number {
    const [, sign, hours = 0, minutes = 0] =
      /GMT([+-])(\d\d):(\d\d)/.exec(this.#offsetFormat?.format(time) ?? "") ?? [];
    return (sign === "-" ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000;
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
