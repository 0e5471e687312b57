import { pointAt } from "../../../shared/srql/errors.ts";
import type { Filter } from "../../../shared/srql/filters.ts";

/** Habits from other languages. Here they are plain text, which may be meant. */
const HABITS: readonly (readonly [RegExp, string])[] = [
  [/\*/, "* stands for itself; the wildcard is %"],
  [/^!/, "to negate a filter, put the ! before its field"],
  [/^\S+,\S+$/, "a list needs brackets, as in (a,b)"],
];

/** Why these filters may have found nothing. */
export function hintsFor(filters: readonly Filter[]): string[] {
  return filters.flatMap(({ value, token }) => {
    const habit = value.form === "equal" ? HABITS.find(([sign]) => sign.test(value.text)) : undefined;
    return habit ? pointAt(habit[1], token) : [];
  });
}
