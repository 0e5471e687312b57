import type { Tone } from "../badge.tsx";

const WORDS: Readonly<Partial<Record<Tone, string>>> = {
  ok: "ok online resolved delivered running available up",
  warning: "warning medium degraded",
  critical: "critical emergency fatal high firing failed failing offline unavailable down",
  unknown: "unknown",
  neutral: "paused pending suppressed informational stopped",
  accent: "acknowledged info low",
};
const TONES = new Map(
  Object.entries(WORDS).flatMap(([tone, words]) => words.split(" ").map((word) => [word, tone as Tone])),
);

/** Without red, which elsewhere means failure. */
const PALETTE: readonly Tone[] = ["accent", "warning", "stream", "rose", "olive", "neutral", "unknown"];
export const MAX_SERIES = PALETTE.length;

/** The colour that a status or severity has on every other page. */
export function stateTone(word: string): Tone | undefined {
  return TONES.get(word.toLowerCase());
}

export function paletteTone(index: number): Tone {
  return PALETTE[index % PALETTE.length] ?? "neutral";
}

/** The colours of these labels if all are states, and no two would look alike. */
export function stateTones(labels: readonly string[]): Tone[] | undefined {
  const tones = labels.flatMap((label) => stateTone(label) ?? []);
  return new Set(tones).size === labels.length ? tones : undefined;
}
