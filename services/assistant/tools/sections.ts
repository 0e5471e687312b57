import { quote } from "../../../shared/srql/quote.ts";
import type { Table } from "./compact.ts";
import type { Reader } from "./reader.ts";

// Sections that several tools have.

export function alertsOf(reader: Reader, filters: string): Promise<Table> {
  return reader.table(`in:alerts ${filters}`, 10, "id triggered_at status severity title resolved_at");
}

export function eventsOf(reader: Reader, filters: string, limit: number): Promise<Table> {
  return reader.table(`in:events ${filters}`, limit, "time severity log_name message");
}

export const LOG_FIELDS = "timestamp severity_text body";

export function ofDevice(uid: string): string {
  return `device_uid:${quote(uid)}`;
}
