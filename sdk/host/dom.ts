// The build puts this in the place of the standard library's bindings to a browser, so that `Date.now`,
// `console.log`, `performance.now` and `crypto.getRandomValues` work in the sandbox.
import { clock, log } from "rookery/sdk";
import { random_get } from "rookery/sdk/host/wasi_snapshot_preview1";

export class Date {
  static now(): f64 {
    return clock.now();
  }
}

export class performance {
  static now(): f64 {
    return clock.monotonic();
  }
}

export class crypto {
  static getRandomValues(array: Uint8Array): void {
    random_get(array.dataStart, array.length);
  }
}

export class console {
  static assert(condition: bool, message: string): void {
    if (!condition) log.error("Assertion failed: " + message);
  }
  static debug(message: string): void {
    log.debug(message);
  }
  static log(message: string): void {
    log.info(message);
  }
  static info(message: string): void {
    log.info(message);
  }
  static warn(message: string): void {
    log.warn(message);
  }
  static error(message: string): void {
    log.error(message);
  }
}

/** The library imports the name for `JSMath`. Its own `Math` needs no host. */
export class Math {}
