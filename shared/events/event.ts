/** What Rookery has to say of one change of state. `toOcsf` makes the stored event of it. */
export type Change = Readonly<{
  tenant: string;
  /** Milliseconds since 1970; now unless set. */
  time?: number;
  /** The event's `log_name`, which also picks its OCSF class. */
  subject: "check" | "agent" | "device" | "alert" | "channel" | "cluster";
  /** What changed: a check's name, an alert's id, a node's id. */
  name: string;
  /** Its new state, and the one before: `CRITICAL`, `offline`, `created`, `firing`. */
  state: string;
  previous?: string | undefined;
  severity: "Informational" | "Low" | "Medium" | "High" | "Critical" | "Fatal";
  message: string;
  partition?: string | undefined;
  check?: string | undefined;
  agent?: string | undefined;
  device_uid?: string | undefined;
  /** Anything else, kept as OCSF's `unmapped`. */
  details?: Readonly<Record<string, unknown>>;
}>;
