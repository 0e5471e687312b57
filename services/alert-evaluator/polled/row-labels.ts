import { hash } from "node:crypto";
import type { Labels } from "../../../shared/contracts/alerts.ts";
import type { Row } from "./ask.ts";

const MAX_VALUE_LENGTH = 256;
const MAX_NAMED = 10;

/** The columns that have the meaning of one of an alert's own labels, in any entity or in the one named. */
const OWN_LABELS = new Map([
  ["check", "check"],
  ["service_name", "check"],
  ["checks.name", "check"],
  ["partition", "partition"],
  ["device_uid", "device_uid"],
  ["device_id", "device_uid"],
  ["devices.uid", "device_uid"],
  ["agent", "agent"],
  ["agent_id", "agent"],
  ["agent_uid", "agent"],
  ["agents.name", "agent"],
]);

export function ownLabelOf(entity: string, column: string): string | undefined {
  return OWN_LABELS.get(`${entity}.${column}`) ?? OWN_LABELS.get(column);
}

/** A value as a text that PostgreSQL can store; ClickHouse's may hold anything. */
export function textOf(value: unknown, maxLength = MAX_VALUE_LENGTH): string {
  if (value === null || value === undefined) return "";
  const text = typeof value === "string" ? value : JSON.stringify(value);
  return text.slice(0, maxLength).replaceAll("\0", "\uFFFD").toWellFormed();
}

export function keyOf(row: Row, columns: readonly string[]): string {
  const key = JSON.stringify(columns.map((column) => row[column] ?? null));
  return key.length > MAX_VALUE_LENGTH ? hash("sha256", key, "base64url") : key;
}

export function labelsOf(entity: string, row: Row, columns: readonly string[]): Labels {
  const pairs = columns.flatMap((column) => {
    const value = textOf(row[column]);
    const names = value === "" ? [] : [column, ownLabelOf(entity, column) ?? column];
    return names.map((name): [string, string] => [name, value]);
  });
  return Object.fromEntries(pairs);
}

export function someOf(names: readonly string[]): string {
  return names.toSorted().slice(0, MAX_NAMED).join(", ") + (names.length > MAX_NAMED ? " and more" : "");
}

/** The rule's name, and the values that tell this row from the others. */
export function titleOf(rule: string, row: Row, columns: readonly string[]): string {
  const values = columns.map((column) => textOf(row[column], 80)).filter(Boolean);
  return values.length > 0 ? `${rule}: ${values.join(", ")}` : rule;
}
