import { z } from "zod";
import { EVENT_SEVERITIES, type RecordedChange } from "./event.ts";

const OCSF_VERSION = "1.3.0";
const PRODUCT = { name: "Rookery", vendor_name: "Rookery" };

export const EVENT_NUMBERS = [
  "class_uid",
  "category_uid",
  "type_uid",
  "activity_id",
  "severity_id",
  "status_id",
] as const;

/** Those from `name` on are Rookery's own, kept beside OCSF's so that they can be searched. */
export const EVENT_TEXTS = [
  "activity_name",
  "severity",
  "message",
  "status",
  "status_code",
  "status_detail",
  "log_name",
  "log_provider",
  "log_level",
  "log_version",
  "trace_id",
  "span_id",
  "raw_data",
  "name",
  "partition",
  "check",
  "agent",
  "device_uid",
  "state",
  "previous_state",
] as const;

export const EVENT_OBJECTS = [
  "metadata",
  "observables",
  "actor",
  "device",
  "src_endpoint",
  "dst_endpoint",
  "app",
  "finding_info",
  "entity",
  "unmapped",
] as const;

function each<Name extends string, S extends z.ZodType>(names: readonly Name[], schema: S): Record<Name, S> {
  return Object.fromEntries(names.map((name) => [name, schema])) as Record<Name, S>;
}

/** An event as it travels on EVENTS and is stored. */
export const ocsfEvent = z.object({
  id: z.string(),
  time: z.int().min(0),
  ...each(EVENT_NUMBERS, z.int().min(0)),
  ...each(EVENT_TEXTS, z.string().optional()),
  ...each(EVENT_OBJECTS, z.unknown().optional()),
});
export type OcsfEvent = z.output<typeof ocsfEvent>;

/** An id of one of OCSF's enumerations, with its caption. */
type Coded = readonly [id: number, caption: string];
type Classified = Readonly<{ classUid: number; activity: Coded; status: Coded; required?: object }>;

/** With this id, the caption is the source's own. */
const OTHER = 99;

const LIFECYCLE: ReadonlyMap<string, Coded> = new Map([
  ...["enrolled", "created"].map((state): [string, Coded] => [state, [1, "Install"]]),
  ...["deleted", "retired"].map((state): [string, Coded] => [state, [2, "Remove"]]),
  ...["online", "joined", "up"].map((state): [string, Coded] => [state, [3, "Start"]]),
  ...["offline", "left", "down"].map((state): [string, Coded] => [state, [4, "Stop"]]),
]);

const MANAGEMENT: ReadonlyMap<string, Coded> = new Map([
  ["created", [1, "Create"]],
  ["updated", [3, "Update"]],
  ["deleted", [4, "Delete"]],
  ["started", [10, "Activate"]],
  ["ended", [11, "Deactivate"]],
  ["delivered", [2, "Read"]],
  ["activated", [6, "Enroll"]],
  ["expired", [11, "Deactivate"]],
  ["revoked", [9, "Disable"]],
]);

const FINDING_STATUS: ReadonlyMap<string, Coded> = new Map([
  ["acknowledged", [2, "In Progress"]],
  ["suppressed", [3, "Suppressed"]],
  ["resolved", [4, "Resolved"]],
]);

const FAILURES = new Set([
  "WARNING",
  "CRITICAL",
  "offline",
  "down",
  "unavailable",
  "failing",
  "refused",
  "failed",
  "critical",
  "no_quorum",
]);

const LOG_LEVELS: Readonly<Record<RecordedChange["severity"], string>> = {
  Informational: "info",
  Low: "info",
  Medium: "warning",
  High: "error",
  Critical: "error",
  Fatal: "fatal",
};

function outcomeOf(state: string): Coded {
  if (state.toLowerCase() === "unknown") return [0, "Unknown"];
  return FAILURES.has(state) ? [2, "Failure"] : [1, "Success"];
}

function detectionFinding({ name, state, previous, message, details }: RecordedChange): Classified {
  const opening: Coded = previous === undefined ? [1, "Create"] : [2, "Update"];
  return {
    classUid: 2004,
    activity: state === "resolved" ? [3, "Close"] : opening,
    status: FINDING_STATUS.get(state) ?? [1, "New"],
    required: {
      finding_info: { uid: name, title: typeof details?.title === "string" ? details.title : message },
    },
  };
}

function classify(change: RecordedChange): Classified {
  const { subject, name, state } = change;
  const status = outcomeOf(state);
  switch (subject) {
    case "alert":
      return detectionFinding(change);
    case "device":
    case "endpoint": {
      // Device Inventory Info
      const device = { type_id: 0, uid: change.device_uid ?? name, name };
      return { classUid: 5001, activity: [1, "Log"], status, required: { device } };
    }
    case "agent":
    case "cluster": {
      // Application Lifecycle
      const activity = LIFECYCLE.get(state) ?? [OTHER, "State Change"];
      return { classUid: 6002, activity, status, required: { app: { ...PRODUCT, uid: name } } };
    }
    case "config":
    case "package":
    case "window":
    case "silence": {
      // Entity Management
      const activity = MANAGEMENT.get(state) ?? [OTHER, "State Change"];
      const type = change.details?.kind ?? (subject === "window" ? "maintenance_window" : subject);
      return { classUid: 3004, activity, status, required: { entity: { name, type } } };
    }
    case "log":
    case "plugin":
      return { classUid: 0, activity: [OTHER, "Log"], status: [0, "Unknown"] };
    case "check":
    case "interface":
    case "virtualization":
    case "discovery":
    case "integration":
    case "collector":
    case "partition":
    case "rule":
    case "channel":
    case "report":
      // Base Event: OCSF has no class for availability.
      return { classUid: 0, activity: [OTHER, "State Change"], status };
  }
}

export function toOcsf(change: RecordedChange): OcsfEvent {
  const { id, time, subject, name, state, severity, message, partition, check, agent, device_uid } = change;
  const { classUid, activity, status, required } = classify(change);
  const log = { log_name: subject, log_provider: "rookery", log_level: LOG_LEVELS[severity] };
  return {
    id,
    time,
    class_uid: classUid,
    category_uid: Math.floor(classUid / 1000),
    type_uid: classUid * 100 + activity[0],
    activity_id: activity[0],
    activity_name: activity[1],
    severity_id: EVENT_SEVERITIES.indexOf(severity) + 1,
    severity,
    status_id: status[0],
    status: status[1],
    status_code: state,
    message,
    ...log,
    metadata: { version: OCSF_VERSION, product: PRODUCT, uid: id, tenant_uid: change.tenant, ...log },
    ...required,
    ...(change.actor !== undefined && { actor: { user: { name: change.actor } } }),
    ...(change.address !== undefined && { src_endpoint: { ip: change.address } }),
    unmapped: change.details,
    name,
    partition,
    check,
    agent,
    device_uid,
    state,
    previous_state: change.previous,
  };
}
