import { isRecord } from "../../../shared/collections.ts";
import { MAX_TOOL_DATA_BYTES } from "../../../shared/contracts/assistant-tools.ts";
import { HIDDEN, isSecretKey, withoutSecrets } from "./secrets.ts";

export type Row = Record<string, unknown>;

export const MAX_TEXT_LENGTH = 600;
export const MAX_MEMBERS = 100;
const MAX_DEPTH = 6;
/** Secrets are sought in this much of a text, so that one which the cut runs through is seen whole. */
const SEARCHED_LENGTH = 4096;

/** A section of rows, the most telling first. */
export class Table {
  readonly rows: readonly Row[];
  readonly hasMore: boolean;

  constructor(rows: readonly Row[], hasMore = false) {
    this.rows = rows;
    this.hasMore = hasMore;
  }

  static first(limit: number, rows: readonly Row[], hasMore = false): Table {
    return new Table(rows.slice(0, limit), hasMore || rows.length > limit);
  }
}

/** Half an address would be taken for another one, and masking would not know half a name. */
const BROKEN_WORD = /(?<![\p{L}\p{N}_.:@-])[\p{L}\p{N}_.:@-]+…/gu;
/** People do not see these, but models read them as letters. */
const TAG_CHARACTERS = /[\u{E0000}-\u{E007F}]/gu;

function rounded(value: number): number {
  return Math.abs(value) >= 1 ? Number(value.toFixed(2)) : Number(value.toPrecision(3));
}

function isEmpty(value: unknown): boolean {
  return (
    value === null || value === undefined || (typeof value === "object" && Object.keys(value).length === 0)
  );
}

function tidyText(whole: string, onCut: () => void): string {
  const text = withoutSecrets(whole.slice(0, SEARCHED_LENGTH).replace(TAG_CHARACTERS, ""));
  const isLong = whole.length > SEARCHED_LENGTH || text.length > MAX_TEXT_LENGTH;
  if (isLong) onCut();
  const kept = isLong ? `${text.slice(0, MAX_TEXT_LENGTH).replace(/\p{Surrogate}$/u, "")}…` : text;
  return kept.replace(BROKEN_WORD, "…");
}

function tidy(value: unknown, onCut: () => void, depth = 0): unknown {
  if (typeof value === "number") return rounded(value);
  if (typeof value === "string") return tidyText(value, onCut);
  if (typeof value !== "object" || value === null) return value;

  const members = Object.entries(value).filter(([, each]) => !isEmpty(each));
  const kept = members.slice(0, depth < MAX_DEPTH ? MAX_MEMBERS : 0);
  if (kept.length < members.length) onCut();
  if (Array.isArray(value)) return kept.map(([, each]) => tidy(each, onCut, depth + 1));
  return Object.fromEntries(
    kept.map(([key, each]) => [
      tidyText(key, onCut),
      isSecretKey(key) ? HIDDEN : tidy(each, onCut, depth + 1),
    ]),
  );
}

function bytesOf(value: unknown): number {
  return Buffer.byteLength(JSON.stringify(value));
}

/** It stops after the first row that cannot fit, as the rest may be megabytes. */
function tidyRows(rows: readonly Row[], onCut: () => void): unknown[] {
  const kept: unknown[] = [];
  let bytes = 0;
  for (const row of rows) {
    kept.push(tidy(row, onCut));
    bytes += bytesOf(kept.at(-1));
    if (bytes > MAX_TOOL_DATA_BYTES) break;
  }
  return kept;
}

function largestKey(record: Row): string {
  const sizes = Object.entries(record).map(([key, value]) => ({ key, bytes: bytesOf({ [key]: value }) }));
  return sizes.reduce((most, each) => (each.bytes > most.bytes ? each : most)).key;
}

/** Rows go from the end. The only one left, like any single object, loses its largest field. */
function shrunk(section: unknown): unknown {
  if (Array.isArray(section) && section.length > 1) return section.slice(0, -1);
  if (Array.isArray(section)) return isRecord(section[0]) && !isEmpty(section[0]) ? [shrunk(section[0])] : [];
  if (!isRecord(section) || isEmpty(section)) return null;
  const largest = largestKey(section);
  return Object.fromEntries(Object.entries(section).filter(([key]) => key !== largest));
}

/** The sections without secrets and empty fields, and within the limits. `cut` names those that lost something. */
export function compact(sections: Readonly<Row>): Row {
  const cut = new Set<string>();
  const data: Row = {};
  for (const [name, section] of Object.entries(sections)) {
    if (section === undefined) continue;
    const onCut = (): void => void cut.add(name);
    if (section instanceof Table && section.hasMore) onCut();
    data[name] = section instanceof Table ? tidyRows(section.rows, onCut) : tidy(section, onCut);
  }

  const whole = (): Row => (cut.size > 0 ? { ...data, cut: [...cut] } : data);
  while (bytesOf(whole()) > MAX_TOOL_DATA_BYTES) {
    const largest = largestKey(data);
    data[largest] = shrunk(data[largest]);
    cut.add(largest);
  }
  return whole();
}
