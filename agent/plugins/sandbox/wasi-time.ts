import { viewOf, type Guest } from "./guest.ts";

export const ERRNO = {
  success: 0,
  badf: 8,
  fault: 21,
  inval: 28,
  notsock: 57,
  notsup: 58,
  spipe: 70,
} as const;

const CLOCK = { realtime: 0, monotonic: 1, processCpu: 2, threadCpu: 3 } as const;
/** Finer clocks would help a guest to time the processor's caches, and no check needs them. */
const RESOLUTION_NS = 1000n;
const NS_PER_MS = 1_000_000;

const MAX_SUBSCRIPTIONS = 1024;
const SUBSCRIPTION = { bytes: 48, kind: 8, clock: 16, timeout: 24, flags: 40 } as const;
const EVENT = { bytes: 32, errno: 8, kind: 10 } as const;
const KIND_CLOCK = 0;
const ABSOLUTE = 1;

function nanoseconds(ms: number): bigint {
  return BigInt(Math.floor(ms * 1000)) * RESOLUTION_NS;
}

function readClock(guest: Guest, clock: number): bigint {
  if (clock === CLOCK.monotonic) return (process.hrtime.bigint() / RESOLUTION_NS) * RESOLUTION_NS;
  return nanoseconds(clock === CLOCK.realtime ? Date.now() : guest.cpuMs);
}

export function clockTime(guest: Guest, clock: number, _precision: unknown, pointer: number): number {
  if (clock > CLOCK.threadCpu) return ERRNO.inval;
  viewOf(guest, pointer, 8).setBigUint64(0, readClock(guest, clock), true);
  return ERRNO.success;
}

export function clockResolution(guest: Guest, clock: number, pointer: number): number {
  if (clock > CLOCK.threadCpu) return ERRNO.inval;
  viewOf(guest, pointer, 8).setBigUint64(0, clock === CLOCK.realtime ? nanoseconds(1) : RESOLUTION_NS, true);
  return ERRNO.success;
}

type Subscription = Readonly<{ userData: bigint; kind: number; errno: number; dueInMs: number }>;

function readSubscription(guest: Guest, pointer: number): Subscription {
  const view = viewOf(guest, pointer, SUBSCRIPTION.bytes);
  const [userData, kind] = [view.getBigUint64(0, true), view.getUint8(SUBSCRIPTION.kind)];
  const clock = view.getUint32(SUBSCRIPTION.clock, true);
  if (kind !== KIND_CLOCK || clock > CLOCK.monotonic)
    return { userData, kind, errno: ERRNO.notsup, dueInMs: 0 };
  const from = view.getUint16(SUBSCRIPTION.flags, true) & ABSOLUTE ? readClock(guest, clock) : 0n;
  const dueInMs = Number(view.getBigUint64(SUBSCRIPTION.timeout, true) - from) / NS_PER_MS;
  return { userData, kind, errno: ERRNO.success, dueInMs: Math.max(0, dueInMs) };
}

/** Waits for the earliest clock. Anything else is an event at once, whose error is ENOTSUP. */
export function poll(
  guest: Guest,
  inPointer: number,
  outPointer: number,
  count: number,
  countPointer: number,
): number | Promise<number> {
  if (count === 0 || count > MAX_SUBSCRIPTIONS) return ERRNO.inval;
  const [events, eventCount] = [
    viewOf(guest, outPointer, count * EVENT.bytes),
    viewOf(guest, countPointer, 4),
  ];
  const subscriptions = Array.from({ length: count }, (_, index) =>
    readSubscription(guest, inPointer + index * SUBSCRIPTION.bytes),
  );
  const waitMs = Math.min(...subscriptions.map(({ dueInMs }) => dueInMs));
  const due = subscriptions.filter(({ dueInMs }) => dueInMs === waitMs);
  guest.bytes(outPointer, due.length * EVENT.bytes).fill(0);
  due.forEach(({ userData, kind, errno }, index) => {
    events.setBigUint64(index * EVENT.bytes, userData, true);
    events.setUint16(index * EVENT.bytes + EVENT.errno, errno, true);
    events.setUint8(index * EVENT.bytes + EVENT.kind, kind);
  });
  eventCount.setUint32(0, due.length, true);
  return guest.sleep(waitMs).then(() => ERRNO.success);
}
