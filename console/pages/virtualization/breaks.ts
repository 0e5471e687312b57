const MISSED_READINGS = 3;

/** Adds a time, which will have no value, wherever readings pause for much longer than they usually do. */
export function withBreaks(timesMs: readonly number[]): number[] {
  const pauses = timesMs.slice(1).map((ms, index) => ms - (timesMs[index] ?? ms));
  const usual = pauses.toSorted((a, b) => a - b)[Math.floor((pauses.length - 1) / 2)] ?? Infinity;
  return timesMs.flatMap((ms, index) =>
    (pauses[index] ?? 0) > MISSED_READINGS * usual ? [ms, ms + usual] : [ms],
  );
}
