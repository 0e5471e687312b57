import {
  alertPath,
  checkPath,
  devicePath,
  endpointPath,
  guestPath,
  hostPath,
  reportRunPath,
  tracePath,
} from "../../data/paths.ts";
import type { ResultRow } from "./plot.ts";

type Target = readonly [idColumn: string, path: (id: string) => string];

/** By `column`, or by `entity.column` where the name alone does not say what it holds. */
const TARGETS = new Map<string, Target>([
  ["check", ["check", checkPath]],
  ["service_name", ["service_name", checkPath]],
  ["checks.name", ["name", checkPath]],
  ["device_uid", ["device_uid", devicePath]],
  ["devices.uid", ["uid", devicePath]],
  ["devices.hostname", ["uid", devicePath]],
  ["devices.ip", ["uid", devicePath]],
  ["device_name", ["device_id", devicePath]],
  ["remote_name", ["remote_device_id", devicePath]],
  ["switch", ["switch_id", devicePath]],
  ["endpoints.mac", ["mac", endpointPath]],
  ["endpoint_history.mac", ["mac", endpointPath]],
  ["virtual_hosts.name", ["id", hostPath]],
  ["virtual_guests.name", ["id", guestPath]],
  ["host", ["host_id", hostPath]],
  ["endpoints.guest", ["guest_id", guestPath]],
  ["trace_id", ["trace_id", tracePath]],
  ["logs.hostname", ["device_id", devicePath]],
  ["flows.exporter_name", ["exporter_id", devicePath]],
  ["report_runs.title", ["id", reportRunPath]],
  ["alerts.title", ["id", alertPath]],
]);

/** Their `service_name` is a program, and no check. */
const OF_PROGRAMS = ["logs", "otel_traces"];

/** The page of the thing that a cell names, if it has one. */
export function pathOf(entity: string, column: string, row: ResultRow): string | undefined {
  if (column === "service_name" && OF_PROGRAMS.includes(entity)) return undefined;
  const target = TARGETS.get(`${entity}.${column}`) ?? TARGETS.get(column);
  const id = target && row[target[0]];
  return typeof id === "string" && id !== "" ? target?.[1](id) : undefined;
}
