import { clock_time_get, poll_oneoff } from "./host/wasi_snapshot_preview1";

const REALTIME = 0;
const MONOTONIC = 1;
const NANOSECONDS_PER_MS: f64 = 1e6;

function read(id: i32): f64 {
  const time = memory.data(8, 8);
  clock_time_get(id, 0, time);
  return f64(load<u64>(time)) / NANOSECONDS_PER_MS;
}

/** To the microsecond, without the noise that subtracting leaves in the last digits. */
export function elapsedSince(started: f64): f64 {
  return Math.round((read(MONOTONIC) - started) * 1000) / 1000;
}

/** All times are in milliseconds. */
export class clock {
  /** Since 1970. */
  static now(): f64 {
    return read(REALTIME);
  }

  /** From an arbitrary start, and never going back. Use it to time things. */
  static monotonic(): f64 {
    return read(MONOTONIC);
  }

  /** Counts against the run's timeout, but not against its CPU budget. */
  static sleep(ms: f64): void {
    if (!(ms > 0)) return;
    // WASI's `subscription` to a clock, with the clock's id at 16 and the wait at 24. The rest stays zero.
    const subscription = memory.data(48, 8);
    store<u32>(subscription, MONOTONIC, 16);
    store<u64>(subscription, u64(Math.min(ms, 1e12) * NANOSECONDS_PER_MS), 24);
    poll_oneoff(subscription, memory.data(32, 8), 1, memory.data(4, 4));
  }
}
