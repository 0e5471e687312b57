import {
  CALENDAR_PERIODS,
  DEFAULT_PERIOD,
  SECTIONS,
  SECTION_TITLES,
  type Report,
} from "../../../shared/contracts/reports.ts";
import { TIME_ZONE_FIELD } from "../../kit/form/time-zone.ts";
import type { Field, Section } from "../../kit/form/values.ts";
import { capitalised } from "../../kit/format.ts";

/** In the list of periods, and never sent. */
export const CUSTOM = "custom";
const SPANS = ["last_1h", "last_24h", "last_7d", "last_30d", "last_90d"];

export function periodLabel(period: string): string {
  return period === CUSTOM ? "From and to" : capitalised(period.replaceAll("_", " "));
}

/** What the list of periods shows for a saved report. */
export function periodChoice({ period, from }: Report): string {
  return from === undefined ? (period ?? DEFAULT_PERIOD) : CUSTOM;
}

export function periodFields(chosen: string): Field[] {
  const choices = new Set([...SPANS, ...CALENDAR_PERIODS, chosen || CUSTOM, CUSTOM]);
  const period: Field = {
    path: "period",
    label: "Period",
    kind: "select",
    local: chosen === CUSTOM,
    full: chosen === CUSTOM,
    options: [...choices].map((value) => ({ value, label: periodLabel(value) })),
  };
  if (chosen !== CUSTOM) return [period];
  return [
    period,
    { path: "from", label: "From", placeholder: "2026-01-01", hint: "A date, or an RFC 3339 time" },
    { path: "to", label: "To", placeholder: "Now", hint: "A date includes that whole day" },
  ];
}

export const NEW_CONTENT = {
  sections: [...SECTIONS],
  period: DEFAULT_PERIOD,
  timezone: Intl.DateTimeFormat().resolvedOptions().timeZone,
};

/** What a report shows, whether or not it is saved. */
export function contentSections(
  chosenPeriod: string,
  partitions: readonly string[],
  isNarrowed: boolean,
): Section[] {
  return [
    {
      id: "content",
      fields: [
        { path: "title", label: "Title", placeholder: "Optional", full: true },
        {
          path: "sections",
          label: "Sections",
          kind: "choices",
          full: true,
          options: SECTIONS.map((value) => ({ value, label: SECTION_TITLES[value] })),
        },
        ...periodFields(chosenPeriod),
        TIME_ZONE_FIELD,
        {
          path: "summary",
          label: "Add a summary by the assistant's model",
          kind: "flag",
          full: true,
          hint: "An admin must have allowed that in the assistant's settings",
        },
      ],
    },
    {
      title: "Narrow it",
      folded: !isNarrowed,
      fields: [
        {
          path: "partition",
          label: "Partition",
          kind: "select",
          options: [{ value: "", label: "All" }, ...partitions],
        },
        {
          path: "devices",
          label: "Devices",
          kind: "query",
          entity: "devices",
          full: true,
          placeholder: "tags.role:core",
        },
        {
          path: "checks",
          label: "Checks",
          kind: "query",
          entity: "checks",
          full: true,
          placeholder: "tags.team:payments",
          hint: "For availability and alerts",
        },
      ],
    },
  ];
}
