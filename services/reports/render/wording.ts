import { dateAt, startOfDay, wallClock } from "../calendar.ts";
import type { Section, Subject } from "../findings.ts";
import { formatted } from "./amounts.ts";
import { SECTION_LAYOUTS } from "./layouts.ts";

/** Whole days are named by the first and the last. */
export function periodText(run: Pick<Subject, "from" | "to" | "timezone">): string {
  const { timezone } = run;
  const [from, to] = [Date.parse(run.from), Date.parse(run.to)];
  const isWhole =
    to > from && [from, to].every((time) => startOfDay(dateAt(time, timezone), timezone) === time);
  const ends = isWhole
    ? [from, to - 1].map((time) => wallClock(time, timezone).slice(0, 10))
    : [from, to].map((time) => wallClock(time, timezone));
  return [...new Set(ends)].join(" to ");
}

export function scopeText({ tenant, timezone, content: { partition, devices, checks } }: Subject): string {
  return [
    `Tenant ${tenant}`,
    partition && `partition ${partition}`,
    devices && `devices ${devices}`,
    checks && `checks ${checks} (for availability and alerts)`,
    `times in ${timezone}`,
  ]
    .filter(Boolean)
    .join(" · ");
}

export function isEmpty({ tables }: Section): boolean {
  return tables[0]?.rows.length === 0;
}

export function figuresOf({ name, figures }: Section): { label: string; text: string }[] {
  return SECTION_LAYOUTS[name].figures.map(([field, label, as]) => ({
    label,
    text: formatted(as, figures[field]),
  }));
}
