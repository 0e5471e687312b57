import { randomUUID } from "node:crypto";
import { z } from "zod";
import type { RuleSpec } from "../../../shared/contracts/alert-rules.ts";
import { UNTOUCHED_ALERT, alert, type AlertStatus } from "../../../shared/contracts/alerts.ts";
import { condition, type Condition } from "./conditions.ts";

/** An alert that is open, or whose recovery is yet to be sent, with what only the evaluator needs of it. */
export const tracked = z.object({
  alert,
  /** Null once it has cleared. */
  condition: condition.nullable(),
  /** Why it cleared, if not by itself. An alert that flaps is not held for that. */
  ended: z.string().optional(),
  /** While a flapping alert is held although clear. */
  clear_since: z.number().optional(),
  /** While a `no_data` alert is held after the failure that explained it. */
  unexplained_since: z.number().optional(),
  /** Since when it has been firing unmuted, which escalation counts from. */
  loud_since: z.number().optional(),
  /** The channels that know of it. Each of them hears of its recovery. */
  told: z.array(z.string()),
  told_acknowledged: z.boolean(),
  /** While it waits for its group. */
  send_at: z.number().optional(),
});
export type Tracked = z.output<typeof tracked>;

const MAX_HISTORY = 50;

export function timeOf(ms: number): string {
  return new Date(ms).toISOString();
}

export function conditionKeyOf(rule: string, key: string): string {
  return `${rule}/${key}`;
}

export function track(rule: RuleSpec, found: Condition, now: number): Tracked {
  return {
    condition: found,
    told: [],
    told_acknowledged: false,
    alert: {
      id: randomUUID(),
      condition_key: conditionKeyOf(rule.name, found.key),
      rule: rule.name,
      source_type: rule.type,
      status: "pending",
      severity: rule.severity,
      title: found.title,
      description: found.description,
      labels: {},
      ...UNTOUCHED_ALERT,
      triggered_at: timeOf(Math.min(found.since, now)),
      history: [],
      updated_at: timeOf(now),
    },
  };
}

/** Adds a step to the history. The first is always kept, as it says how the alert began. */
export function note({ alert: shown }: Tracked, status: AlertStatus, text: string, now: number): void {
  shown.status = status;
  shown.history.push({ time: timeOf(now), status, note: text });
  if (shown.history.length > MAX_HISTORY) shown.history.splice(1, 1);
}
