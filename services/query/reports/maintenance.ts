import sql from "sql-template-tag";
import { z } from "zod";
import { labelsOfCheck } from "../../../shared/check-labels.ts";
import { chunks, getOrAdd, sum } from "../../../shared/collections.ts";
import type { Labels } from "../../../shared/contracts/alerts.ts";
import { RookeryError } from "../../../shared/contracts/errors.ts";
import { maintenanceWindows } from "../../../shared/contracts/muting.ts";
import type { FactTable } from "../../../shared/contracts/report-facts.ts";
import { SrqlError } from "../../../shared/srql/errors.ts";
import { compileMatcher, type MatcherField } from "../../../shared/srql/matcher.ts";
import type { Timeline } from "./batches.ts";
import { tableOf, type Gathering, type Span } from "./gathering.ts";
import { merged, stretchesOf, type Edition } from "./stretches.ts";

const MAX_OCCURRENCES = 100_000;
const MAX_EDITIONS = 20_000;
const MAX_NAMED = 5;
/** Of matches or occurrences, between two turns of the event loop. */
const AT_ONCE = { matches: 100_000, occurrences: 200 };

type Check = Parameters<typeof labelsOfCheck>[0];
type Subject = Readonly<{ check: Check; labels: Labels }>;

/** The fields of an alert that all of a check's alerts share. */
const OF_THE_CHECK: Readonly<Record<string, MatcherField<Subject>>> = {
  check: { type: "text", get: ({ check }) => check.name },
  partition: { type: "text", get: ({ check }) => check.partition },
  device_uid: { type: "text", get: ({ check }) => check.device_uid },
  tags: { type: "object", get: ({ check }) => check.tags },
  labels: { type: "object", get: ({ labels }) => labels },
};

/** All the times at which one window had one `match`. */
type Window = { name: string; match: string; stretches: Span[] };

export type Maintenance = Readonly<{
  /** Of each check, in order. Those that the same windows cover share one list. */
  timelines: Timeline[];
  table: FactTable;
  notes: string[];
}>;

function tooMuch(what: string): RookeryError {
  return new RookeryError("too_large", `the period has more than ${what}; shorten it`);
}

const edition = z
  .object({ spec: maintenanceWindows.spec, written_at: z.string(), replaced_at: z.string().nullable() })
  .transform(({ spec, written_at, replaced_at }): Edition => ({
    spec,
    writtenAt: Date.parse(written_at),
    replacedAt: replaced_at === null ? Infinity : Date.parse(replaced_at),
  }));

async function windowsOf(gathering: Gathering): Promise<Window[]> {
  const { request } = gathering;
  const editions = await gathering.rows(
    "postgres",
    edition,
    sql`
      SELECT spec, updated_at AS written_at, NULL AS replaced_at FROM maintenance_windows
      UNION ALL
      SELECT spec, written_at, replaced_at FROM past_windows
      WHERE replaced_at > ${new Date(request.from)} AND (written_at < ${new Date(request.to)} OR spec ? 'starts_at')
      LIMIT ${MAX_EDITIONS + 1}`,
  );
  if (editions.length > MAX_EDITIONS) throw tooMuch(`${MAX_EDITIONS} versions of maintenance windows`);

  const windows = new Map<string, Window>();
  let occurrences = 0;
  for (const each of editions) {
    const { name, match = "" } = each.spec;
    for (const stretch of stretchesOf(each, request)) {
      getOrAdd(windows, `${name}\n${match}`, () => ({ name, match, stretches: [] })).stretches.push(stretch);
      if (++occurrences > MAX_OCCURRENCES)
        throw tooMuch(`${MAX_OCCURRENCES} openings of maintenance windows`);
      if (occurrences % AT_ONCE.occurrences === 0) await gathering.breathe();
    }
  }
  return [...windows.values()].sort((a, b) => a.name.localeCompare(b.name, "en"));
}

/** Undefined for a match that mutes only some of a check's alerts, such as those of one rule. */
function coverageOf(match: string): ((subject: Subject) => boolean) | undefined {
  try {
    return compileMatcher(match, OF_THE_CHECK);
  } catch (error) {
    if (error instanceof SrqlError) return undefined;
    throw error;
  }
}

function passedOver(names: readonly string[]): string[] {
  if (names.length === 0) return [];
  const more = names.length > MAX_NAMED ? ` and ${names.length - MAX_NAMED} more` : "";
  return [
    `Windows that mute by rule, severity, title, source type or agent are not left out: ${names.slice(0, MAX_NAMED).join(", ")}${more}.`,
  ];
}

/** When each of these checks was in maintenance during the period. */
export async function maintenanceOf(gathering: Gathering, checks: readonly Check[]): Promise<Maintenance> {
  const all = (await windowsOf(gathering)).map((window) => ({ ...window, covers: coverageOf(window.match) }));
  const windows = all.flatMap(({ covers, stretches, ...window }, place) =>
    covers ? { ...window, place, covers, stretches: merged(stretches), checks: 0 } : [],
  );

  const known = new Map<string, Span[]>();
  const timelines: Timeline[] = [];
  for (const some of chunks(checks, Math.ceil(AT_ONCE.matches / (windows.length + 20)))) {
    for (const check of some) {
      const subject = { check, labels: labelsOfCheck(check) };
      const covering = windows.filter(({ covers }) => covers(subject));
      for (const window of covering) window.checks++;
      const stretches = getOrAdd(known, covering.map(({ place }) => place).join(), () =>
        merged(covering.flatMap((window) => window.stretches)),
      );
      timelines.push({ name: check.name, stretches });
    }
    await gathering.breathe();
  }

  const applied = windows
    .filter((window) => window.checks > 0)
    .map(({ name, match, stretches, checks: covered }) => ({
      window: name,
      match,
      times: stretches.length,
      duration_seconds: sum(stretches.map(({ from, to }) => to - from)) / 1000,
      checks: covered,
    }))
    .sort((a, b) => b.duration_seconds - a.duration_seconds);
  return {
    timelines,
    table: tableOf("maintenance", ["window", "match", "times", "duration_seconds", "checks"], applied),
    notes: passedOver([...new Set(all.filter(({ covers }) => !covers).map(({ name }) => name))]),
  };
}
