import type { PluginCapability } from "../../../shared/contracts/plugin-grant.ts";
import type { GuestNetwork } from "../network/contract.ts";
import type { Output } from "./output.ts";

/** Thrown for a range outside the guest's memory. The caller of a host function turns it into that ABI's code. */
export class BadRange extends Error {
  override readonly name = "BadRange";
}

/** A run, as its host functions see it. */
export interface Guest {
  readonly output: Output;
  readonly network: GuestNetwork;
  readonly config: string;
  readonly cpuMs: number;
  /** Leaves a note if it is not granted. */
  may(capability: PluginCapability): boolean;
  /** A view of its memory, for a pointer and a length as the guest gave them. Throws `BadRange`. */
  bytes(pointer: number, length: number): Uint8Array;
  /** Gives up the thread until the work is done, or the run is stopped. */
  wait<T>(work: Promise<T>): Promise<T | number>;
  sleep(ms: number): Promise<void>;
  exit(code: number): void;
}

export function viewOf(guest: Guest, pointer: number, length: number): DataView {
  const { buffer, byteOffset, byteLength } = guest.bytes(pointer, length);
  return new DataView(buffer, byteOffset, byteLength);
}

/** Its i32 arguments are unsigned. An i64 is a bigint; no function reads one. */
export type HostFunction = Readonly<{
  call: (guest: Guest, ...args: number[]) => number | Promise<number>;
  /** Only these may return a promise. */
  suspends: boolean;
}>;

export function direct(call: (guest: Guest, ...args: number[]) => number): HostFunction {
  return { call, suspends: false };
}

export function suspending(call: HostFunction["call"]): HostFunction {
  return { call, suspends: true };
}
