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

function firstMatch(matchers: readonly Matcher[], afterMs: number): number {
  return Math.min(...matchers.map((matcher) => matcher.getNextMatch(new Date(afterMs)).getTime()));
}

/** The times of one expression in one time zone. */
export class Cron {
  readonly #inZone: Matcher[];
  /** Only for an expression that runs in every hour. */
  readonly #inUtc: Matcher[] = [];
  readonly #offsetFormat: Intl.DateTimeFormat;
  #known = { after: Infinity, next: 0 };

  constructor(expression: string, timeZone: string) {
    const expressions = alternatives(expression);
    this.#inZone = expressions.map((each) => matcherOf(each, timeZone));
    if (
      timeZone !== "UTC" &&
      expressions.every((each) => each === "@hourly" || each.split(" ").at(-4) === "*")
    ) {
      this.#inUtc = expressions.map((each) => matcherOf(each, "UTC"));
    }
    this.#offsetFormat = new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" });
  }

  /** The first time after `ms`. The last answer is kept, as each tick asks again. */
  next(ms: number): number {
    if (ms < this.#known.after || ms >= this.#known.next) {
      const after = Math.floor(ms / 1000) * 1000;
      this.#known = { after, next: this.#find(after) };
    }
    return this.#known.next;
  }

  /**
   * When summer time ends an hour occurs twice, and node-cron runs in only one of them. That suits a daily
   * check, but would leave one that runs all day blind for an hour. So for those, both offsets are tried.
   */
  #find(after: number): number {
    const inZone = firstMatch(this.#inZone, after);
    if (this.#inUtc.length === 0) return inZone;
    const atOffsets = [after, inZone].flatMap((time) => {
      const offset = this.#offsetMs(time);
      const match = firstMatch(this.#inUtc, after + offset) - offset;
      return this.#offsetMs(match) === offset ? [match] : [];
    });
    return Math.min(inZone, ...atOffsets);
  }

  #offsetMs(time: number): number {
    const [, sign, hours = 0, minutes = 0] =
      /GMT([+-])(\d\d):(\d\d)/.exec(this.#offsetFormat.format(time)) ?? [];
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
