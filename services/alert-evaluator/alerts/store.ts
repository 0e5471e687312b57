import sql, { raw } from "sql-template-tag";
import { z } from "zod";
import type { Severity } from "../../../shared/contracts/alert-rules.ts";
import { alert } from "../../../shared/contracts/alerts.ts";
import type { Change } from "../../../shared/events/event.ts";
import { recordEvents } from "../../../shared/events/outbox.ts";
import { enqueueNotifications } from "../../../shared/notifications.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";
import { Memory, loadMemories, saveMemory } from "../memory.ts";
import type { Rulebook } from "../rulebook.ts";
import { Failures, failure, recovery } from "./failures.ts";
import { Ledger, type Effects, type Transition } from "./ledger.ts";
import { TenantAlerts } from "./tenant-alerts.ts";
import { tracked } from "./tracked.ts";

const FIELDS = Object.keys(alert.shape);
const COLUMNS = raw(FIELDS.join(", "));
const UPDATES = raw(FIELDS.map((field) => `${field} = excluded.${field}`).join(", "));

const EVENT_SEVERITY: Readonly<Record<Severity, Change["severity"]>> = {
  info: "Low",
  warning: "Medium",
  critical: "Critical",
  emergency: "Fatal",
};

export async function loadTenant(tx: Transaction, tenant: string, book: Rulebook): Promise<TenantAlerts> {
  const load = async <Value>(keeper: string, value: z.ZodType<Value>): Promise<Memory<Value>> =>
    (await loadMemories(tx, keeper, value, tenant)).get(tenant) ?? new Memory();
  const failures = new Failures(await load("failures", failure), await load("recoveries", recovery));
  const ledger = new Ledger(
    await load("alerts", tracked),
    await load("firings", z.array(z.number())),
    failures,
  );
  return new TenantAlerts(failures, ledger, book, Date.now());
}

function memoriesOf({ failures, ledger }: TenantAlerts): Record<string, Memory<unknown>> {
  return {
    failures: failures.failures,
    recoveries: failures.recoveries,
    alerts: ledger.tracked,
    firings: ledger.firings,
  };
}

export function hasUnsaved(alerts: TenantAlerts): boolean {
  return Object.values(memoriesOf(alerts)).some((memory) => memory.hasUnsaved);
}

/** The tenants with alerts that are open, whether or not they still have a rule. */
export function tenantsWithAlerts(tx: Transaction): Promise<string[]> {
  return tx.column(z.string(), sql`SELECT DISTINCT tenant FROM alert_memory WHERE keeper = 'alerts'`);
}

function toChange(tenant: string, { alert: shown, previous, at }: Transition): Change {
  const { id, status, severity, title, rule, labels, cause, suppressed_by } = shown;
  return {
    tenant,
    time: at,
    subject: "alert",
    name: id,
    state: status,
    previous,
    severity: status === "firing" ? EVENT_SEVERITY[severity] : "Informational",
    message: `Alert ${status}: ${title}`,
    partition: labels.partition,
    check: labels.check,
    agent: labels.agent,
    device_uid: labels.device_uid,
    details: { rule, title, ...(suppressed_by !== null && { suppressed_by, cause }) },
  };
}

/** State, history, events and notifications commit together, so a restart neither repeats nor loses any. */
export async function saveTenant(
  tx: Transaction,
  tenant: string,
  alerts: TenantAlerts,
  effects: Effects,
): Promise<void> {
  if ((await tx.run(sql`SELECT FROM tenants WHERE slug = ${tenant} FOR KEY SHARE`)) === 0) {
    for (const memory of Object.values(memoriesOf(alerts))) memory.takeUnsaved();
    return;
  }
  for (const [keeper, memory] of Object.entries(memoriesOf(alerts)))
    await saveMemory(tx, keeper, tenant, memory);
  if (effects.alerts.size > 0) {
    await tx.run(sql`
      INSERT INTO alerts (tenant, ${COLUMNS})
      SELECT ${tenant}, ${COLUMNS} FROM jsonb_populate_recordset(NULL::alerts, ${JSON.stringify([...effects.alerts.values()])})
      ON CONFLICT (id) DO UPDATE SET ${UPDATES}`);
  }
  await recordEvents(
    tx,
    effects.transitions.map((each) => toChange(tenant, each)),
  );
  if (effects.outgoing.length > 0) await enqueueNotifications(tx, tenant, effects.outgoing);
}
