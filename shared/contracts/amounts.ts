// How the console and reports write amounts.

export const NONE = "–";
const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const significant = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

export function formatCount(count: number): string {
  return whole.format(count);
}

export function formatNumber(value: number): string {
  return Math.abs(value) >= 1000 ? compact.format(value) : significant.format(Math.round(value * 100) / 100);
}

export function formatBytes(bytes: number): string {
  const units = ["B", "KiB", "MiB", "GiB", "TiB"];
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), units.length - 1);
  return `${significant.format(bytes / 1024 ** power)} ${units[power] ?? ""}`;
}

/** In powers of 1000, as links are rated. */
export function formatBps(bps: number | null | undefined): string {
  if (bps === null || bps === undefined) return NONE;
  const units = ["b/s", "kb/s", "Mb/s", "Gb/s", "Tb/s"];
  const rounded = Number(bps.toPrecision(3));
  const power = Math.min(Math.floor(Math.log10(Math.max(rounded, 1)) / 3), units.length - 1);
  return `${formatNumber(rounded / 1000 ** power)} ${units[power] ?? ""}`;
}
