import { numberOf, type Fields } from "./reading.ts";

/** `'label'=value[unit];warn;crit;min;max`, where a quoted label doubles its own quotes. */
const ITEM = /\s*(?:'((?:[^']|'')*)'|([^=\s][^=]*))=(\S*)/gy;
const AMOUNT = /^([+-]?(?:\d+(?:[.,]\d+)?\.?|\.\d+)(?:[eE][+-]?\d+)?)([^\d.,]*)$/;
const MAX_ITEM_LENGTH = 256;

/** Some locales write a decimal comma, and some plugins repeat the unit in each field. */
function amountOf(text = ""): Readonly<{ value: number | undefined; unit: string | undefined }> {
  const [, digits, unit] = AMOUNT.exec(text) ?? [];
  return { value: numberOf(digits?.replace(",", ".")), unit };
}

/** The line to draw for a range: its upper end, or else its lower. `@` alerts inside the range, and has none. */
export function levelOf(range: unknown): number | undefined {
  if (typeof range !== "string") return numberOf(range);
  if (range.length > MAX_ITEM_LENGTH || range.startsWith("@")) return undefined;
  const [start, end] = range.trim().split(":");
  return amountOf(end).value ?? amountOf(start).value;
}

/** Nagios performance data, in the shape of a result's `metrics`. A value of `U` is unknown, and gives none. */
export function parsePerfdata(text: string): Readonly<{ metrics: Fields[]; isWhole: boolean }> {
  const metrics: Fields[] = [];
  let end = 0;
  for (const item of text.matchAll(ITEM)) {
    const [all, quoted, bare, data = ""] = item;
    end = item.index + all.length;
    const [amount, warn, crit, min, max] = data.length > MAX_ITEM_LENGTH ? [] : data.split(";");
    if (amount === "U") continue;
    const name = quoted?.replaceAll("''", "'") ?? bare;
    metrics.push({ name, ...amountOf(amount), warn, crit, min, max });
  }
  return { metrics, isWhole: text.slice(end).trim() === "" };
}
