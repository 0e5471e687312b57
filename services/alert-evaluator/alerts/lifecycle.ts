import type { RuleSpec } from "../../../shared/contracts/alert-rules.ts";
import type { Alert, AlertStatus } from "../../../shared/contracts/alerts.ts";
import { durationMs } from "../../../shared/contracts/duration.ts";
import type { Condition } from "./conditions.ts";
import type { Blame } from "./failures.ts";
import type { Muting } from "./muting.ts";
import { note, timeOf, type Tracked } from "./tracked.ts";

export type Surroundings = Readonly<{
  now: number;
  /** Undefined if it was deleted or disabled, or is now of another type. */
  rule: RuleSpec | undefined;
  muting: Pick<Muting, "of">;
  /** What explains the failure of the alert's check, for a rule about something else than that failure. */
  blameOfSymptom: (rule: RuleSpec) => Blame | undefined;
  /** Notes that the condition fires now, and returns how often it has within the rule's flap window. */
  countFiring: (rule: RuleSpec) => number;
}>;

const NEVER = Infinity;
const ASK_AGAIN_MS = { waiting: 500, caused: 5000 };
/** For a recovered check's result to be stored, and its `no_data` rule to be evaluated again. */
const NO_DATA_CLEARS_MS = 60_000;

function describe(shown: Alert, rule: RuleSpec, found: Condition): void {
  const { above, below } =
    rule.type === "metric" || rule.type === "query" || rule.type === "interface"
      ? rule
      : { above: undefined, below: undefined };
  const isAbove = above !== undefined && (found.value ?? Infinity) >= (below ?? -Infinity);
  shown.severity = rule.severity;
  shown.title = found.title;
  shown.description = found.description;
  shown.labels = { ...rule.labels, ...found.labels, alertname: rule.name, severity: rule.severity };
  shown.metric_name = rule.type === "metric" || rule.type === "interface" ? rule.metric : null;
  shown.metric_value = found.value ?? null;
  shown.threshold_value = (isAbove ? above : below) ?? null;
  shown.comparison = isAbove ? "greater_than" : below === undefined ? null : "less_than";
}

function become(state: Tracked, status: AlertStatus, text: string, now: number): void {
  const { alert: shown } = state;
  if (status !== "suppressed") shown.suppressed_by = null;
  if (shown.status !== status || shown.history.length === 0) note(state, status, text, now);
}

function suppress(state: Tracked, by: NonNullable<Alert["suppressed_by"]>, cause: string, now: number): void {
  const { alert: shown } = state;
  if (shown.suppressed_by === by && shown.cause === cause) return;
  Object.assign(shown, { suppressed_by: by, cause });
  const reasons = {
    dependency: `caused by ${cause}`,
    silence: `muted by silence ${cause}`,
    maintenance: `in maintenance window ${cause}`,
  };
  note(state, "suppressed", reasons[by], now);
}

function resolve(state: Tracked, text: string, now: number): void {
  state.condition = null;
  Object.assign(state.alert, { resolved_at: timeOf(now), resolution_note: text });
  become(state, "resolved", text, now);
}

/** A flapping alert stays open until it has been clear for a while, so that it pages once and recovers once. */
function clear(state: Tracked, rule: RuleSpec, now: number): number {
  const { alert: shown } = state;
  if (shown.flapping && state.ended === undefined) {
    const stableAt = (state.clear_since ??= now) + durationMs(rule.flap_hold);
    if (now < stableAt) return stableAt;
    resolve(state, `clear for ${rule.flap_hold} after flapping`, now);
  } else {
    resolve(state, state.ended ?? (shown.fired_at === null ? "cleared without firing" : "cleared"), now);
  }
  return NEVER;
}

function showFired(state: Tracked, { now, muting }: Surroundings): void {
  const { alert: shown } = state;
  const mute = muting.of(shown);
  if (mute) {
    suppress(state, mute.by, mute.cause, now);
  } else if (shown.acknowledged_by === null) {
    state.loud_since ??= now;
    become(state, "firing", shown.flapping ? `flapping: ${shown.description}` : shown.description, now);
  } else {
    become(state, "acknowledged", `by ${shown.acknowledged_by}`, now);
  }
}

/** Returns when to look again, if a failed dependency holds the alert back or may do so. */
function holdBack(
  state: Tracked,
  found: Condition,
  rule: RuleSpec,
  surroundings: Surroundings,
): number | undefined {
  const { now, blameOfSymptom } = surroundings;
  if (found.cause !== undefined) suppress(state, "dependency", found.cause, now);
  if (found.cause !== undefined || found.waiting) return NEVER;

  const blame = blameOfSymptom(rule);
  if (blame && blame.kind !== "own") {
    if (blame.kind === "caused") suppress(state, "dependency", blame.cause, now);
    state.unexplained_since = undefined;
    return now + ASK_AGAIN_MS[blame.kind];
  }
  if (rule.type !== "no_data" || state.alert.suppressed_by !== "dependency") return undefined;
  const until = (state.unexplained_since ??= now) + NO_DATA_CLEARS_MS;
  return now < until ? until : undefined;
}

/** Brings an alert up to date with its condition, its rule and the time. Returns when to look at it again. */
export function advance(state: Tracked, surroundings: Surroundings): number {
  const { now, rule, countFiring } = surroundings;
  const { alert: shown, condition: found } = state;
  if (shown.status === "resolved") return NEVER;
  if (!rule) {
    resolve(state, "the rule was deleted, disabled or replaced", now);
    return NEVER;
  }
  if (!found || (found.holding && shown.fired_at === null)) {
    const due = clear(state, rule, now);
    if (due !== NEVER) showFired(state, surroundings);
    return due;
  }

  state.clear_since = undefined;
  describe(shown, rule, found);
  // Once someone has been told, a parent that fails later takes nothing back.
  const heldUntil = state.told.length === 0 ? holdBack(state, found, rule, surroundings) : undefined;
  if (heldUntil !== undefined) return heldUntil;

  if (shown.fired_at === null) {
    const holdMs = found.urgent ? 0 : durationMs(rule.for);
    if (holdMs > 0 && now < found.since + holdMs) {
      become(state, "pending", `must hold for ${rule.for}`, now);
      return found.since + holdMs;
    }
    shown.fired_at = timeOf(now);
    shown.flapping = !found.urgent && rule.flap_count > 0 && countFiring(rule) >= rule.flap_count;
  }
  showFired(state, surroundings);
  return NEVER;
}

export function acknowledge(state: Tracked, by: string, text: string, at: number): void {
  const { alert: shown } = state;
  if (shown.status === "resolved" || shown.acknowledged_by !== null) return;
  Object.assign(shown, { acknowledged_by: by, acknowledged_at: timeOf(at) });
  note(
    state,
    shown.status === "firing" ? "acknowledged" : shown.status,
    `by ${by}${text && `: ${text}`}`,
    at,
  );
}
