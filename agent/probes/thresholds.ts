import { durationMs } from "../../shared/contracts/duration.ts";
import type { Finding } from "../../shared/contracts/probes.ts";
import { finding, type Metrics } from "./finding.ts";

export const DAY_MS = 86_400_000;

type Level = Readonly<{
  latency?: string | undefined;
  loss_percent?: number | undefined;
  expires_in?: string | undefined;
}>;
export type Levels = Readonly<{ warning?: Level | undefined; critical?: Level | undefined }>;

function crossed(name: keyof Levels, level: Level | undefined, metrics: Readonly<Metrics>): string {
  if (!level) return "";
  // A comparison with a metric that was not measured is one with NaN, and so false.
  const { latency_ms = NaN, loss_percent = NaN, certificate_expires_in_days = NaN } = metrics;
  let reasons = "";
  if (level.loss_percent !== undefined && loss_percent >= level.loss_percent) {
    reasons += `; loss reached the ${name} level of ${level.loss_percent}%`;
  }
  if (level.latency !== undefined && latency_ms > durationMs(level.latency)) {
    reasons += `; latency is above the ${name} level of ${level.latency}`;
  }
  if (level.expires_in !== undefined && certificate_expires_in_days * DAY_MS < durationMs(level.expires_in)) {
    reasons += `; time to expiry is under the ${name} level of ${level.expires_in}`;
  }
  return reasons;
}

/** The finding for a target that answered as expected: OK, unless a metric crosses a level. */
export function judge(levels: Levels, summary: string, metrics: Readonly<Metrics>): Finding {
  const critical = crossed("critical", levels.critical, metrics);
  if (critical) return finding("CRITICAL", summary + critical, metrics);
  const warning = crossed("warning", levels.warning, metrics);
  return finding(warning ? "WARNING" : "OK", summary + warning, metrics);
}
