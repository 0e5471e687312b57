/** Gives the milliseconds that the next answer takes. */
export type Pace = () => number;

const SWELL_PERIOD_MS = 7 * 60_000;

/** From 0.6 to 3 times `typicalMs`: a slow swell as of load, noise on top, and a rare spike. */
export function around(typicalMs: number): Pace {
  const phase = Math.random();
  return () => {
    const swell = 0.25 * Math.sin(2 * Math.PI * (Date.now() / SWELL_PERIOD_MS + phase));
    const noise = 0.15 * (Math.random() - Math.random());
    const spike = Math.random() < 0.03 ? 1.6 * Math.random() : 0;
    return typicalMs * (1 + swell + noise + spike);
  };
}

/** The timer does not keep a stopped site's process alive. */
export function atPace(pace: Pace, answer: () => void): void {
  setTimeout(answer, pace()).unref();
}
