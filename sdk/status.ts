/** From best to worst, as Rookery ranks them. */
export enum Status {
  Ok,
  Unknown,
  Warning,
  Critical,
}

/** The colour of a widget. */
export enum Tone {
  Plain,
  Info,
  Success,
  Warning,
  Error,
}

/** That of an event, as OCSF numbers it. */
export enum Severity {
  Informational = 1,
  Low,
  Medium,
  High,
  Critical,
  Fatal,
}

export function statusName(status: Status): string {
  return ["OK", "UNKNOWN", "WARNING", "CRITICAL"][status];
}

export function toneName(tone: Tone): string {
  return ["plain", "info", "success", "warning", "error"][tone];
}

export function toneOf(status: Status): Tone {
  return [Tone.Success, Tone.Plain, Tone.Warning, Tone.Error][status];
}

export function worst(one: Status, other: Status): Status {
  return one > other ? one : other;
}

/** For a value where more is worse. A level of NaN is never passed, and a value of NaN is unknown. */
export function statusAbove(value: f64, warn: f64, crit: f64): Status {
  if (isNaN(value)) return Status.Unknown;
  if (value > crit) return Status.Critical;
  return value > warn ? Status.Warning : Status.Ok;
}

/** For a value where less is worse. */
export function statusBelow(value: f64, warn: f64, crit: f64): Status {
  return statusAbove(-value, -warn, -crit);
}
