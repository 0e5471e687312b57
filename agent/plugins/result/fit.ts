import { MAX_REPORT_BYTES, type PluginReport } from "../../../shared/contracts/plugin-report.ts";

const sizeOf = (value: unknown): number => Buffer.byteLength(JSON.stringify(value));

/** The list without as many of its last entries as save `excess` bytes. */
function shortened<T>(list: readonly T[], excess: number): T[] {
  const kept = [...list];
  for (let saved = 0; saved < excess && kept.length > 0;) saved += sizeOf(kept.pop());
  return kept;
}

function fewer<T>(record: Readonly<Record<string, T>>, excess: number): Record<string, T> {
  // An entry as a pair is two brackets longer than it is in the object.
  const entries = Object.entries(record);
  return Object.fromEntries(shortened(entries, excess + 2 * entries.length));
}

/** What goes first comes first. The conditions and notes always stay: their own limits keep them within the size. */
const CUTS: Readonly<Record<string, (report: PluginReport, excess: number) => Partial<PluginReport>>> = {
  // The last lines of a log are those that tell how the run ended.
  logs: ({ logs }, excess) => ({ logs: shortened(logs.toReversed(), excess).reverse() }),
  widgets: ({ widgets }, excess) => ({ widgets: shortened(widgets, excess) }),
  details: () => ({ details: undefined }),
  labels: ({ labels }, excess) => ({ labels: fewer(labels, excess) }),
  scales: ({ scales }, excess) => ({ scales: fewer(scales, excess) }),
  events: ({ events }, excess) => ({ events: shortened(events, excess) }),
};

const noteOn = (parts: readonly string[]): string =>
  `the report is over ${MAX_REPORT_BYTES / 1024} KiB, so it lost some of its ${parts.join(", ")}`;
const ROOM_BYTES = MAX_REPORT_BYTES - sizeOf(noteOn(Object.keys(CUTS))) - 1;

export function fitted(whole: PluginReport): PluginReport {
  let size = sizeOf(whole);
  if (size <= MAX_REPORT_BYTES) return whole;
  let report = whole;
  const lost: string[] = [];
  for (const [part, cut] of Object.entries(CUTS)) {
    if (size <= ROOM_BYTES) break;
    report = { ...report, ...cut(report, size - ROOM_BYTES) };
    const before = size;
    size = sizeOf(report);
    if (size < before) lost.push(part);
  }
  return { ...report, notes: [...report.notes, noteOn(lost)] };
}
