const UNIT_MS = { d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 } as const;
const PART = /(\d+(?:\.\d+)?)(ms|s|m|h|d)/g;
const SIMPLE = /^(\d{1,9})(ms|s|m|h|d)$/;
const WHOLE = /^(?:\d{1,9}(?:\.\d{1,3})?(?:ms|s|m|h|d)){1,5}$/;

/** Milliseconds in a text such as `30s` or `1h30m`; NaN if it is no duration. */
export function durationMs(text: string): number {
  // Nearly all have one unit, and a large document reads hundreds of thousands.
  const [, count, onlyUnit] = SIMPLE.exec(text) ?? [];
  if (onlyUnit !== undefined) return Number(count) * UNIT_MS[onlyUnit as keyof typeof UNIT_MS];

  if (!WHOLE.test(text)) return NaN;
  let total = 0;
  for (const [, amount, unit] of text.matchAll(PART)) {
    total += Number(amount) * UNIT_MS[unit as keyof typeof UNIT_MS];
  }
  return Math.round(total);
}

/** The inverse of `durationMs`, in the largest units that fit: 90000 gives `1m30s`. */
export function formatDuration(ms: number): string {
  let rest = Math.round(ms);
  let text = "";
  for (const [unit, size] of Object.entries(UNIT_MS)) {
    if (rest >= size) text += `${Math.floor(rest / size)}${unit}`;
    rest %= size;
  }
  return text || "0s";
}
