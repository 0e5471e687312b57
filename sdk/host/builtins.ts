// The build puts these in the place of the three functions that the compiler expects from a JavaScript host.
import { log } from "../log";
import { formatNumber } from "../text";
import { submit_result } from "./env";
import { proc_exit, random_get } from "./wasi_snapshot_preview1";

const MAX_TEXT_UNITS = 200;
/** Two texts at three bytes a unit, and the words around them. */
const REPORT = memory.data(1400);

// The heap or the stack may be what failed, so these use neither, and take their strings as addresses.
function append(at: usize, text: usize): usize {
  const units = min(changetype<string>(text).length, MAX_TEXT_UNITS);
  return at + String.UTF8.encodeUnsafe(text, units, at, false, String.UTF8.ErrorMode.REPLACE);
}

function appendInQuotes(at: usize, text: usize): usize {
  const end = append(at, text);
  for (; at < end; at++) {
    const byte = load<u8>(at);
    if (byte < 0x20) store<u8>(at, 0x20);
    else if (byte === 0x22) store<u8>(at, 0x27);
    else if (byte === 0x5c) store<u8>(at, 0x2f);
  }
  return end;
}

function appendDigits(at: usize, value: u32): usize {
  if (value >= 10) at = appendDigits(at, value / 10);
  store<u8>(at, 0x30 + (value % 10));
  return at + 1;
}

/** A `throw`, a failed `assert` or an index out of range ends the run as UNKNOWN, with its message and place. */
export function abort(
  message: string | null = null,
  file: string | null = null,
  line: u32 = 0,
  column: u32 = 0,
): void {
  // The compiler keeps its own words for an overflow where the stack overwrites them.
  const isOverflow = __stack_pointer < __data_end;
  __stack_pointer = __heap_base;
  let at = append(REPORT, changetype<usize>('{"status":"UNKNOWN","summary":"plugin error: '));
  if (isOverflow) at = append(at, changetype<usize>("stack overflow"));
  else at = appendInQuotes(at, changetype<usize>(message) || changetype<usize>("an assertion failed"));
  if (!isOverflow && changetype<usize>(file)) {
    at = appendInQuotes(append(at, changetype<usize>(" at ")), changetype<usize>(file));
    at = appendDigits(append(at, changetype<usize>(":")), line);
    at = appendDigits(append(at, changetype<usize>(":")), column);
  }
  at = append(at, changetype<usize>('"}'));
  submit_result(REPORT, i32(at - REPORT));
  proc_exit(0);
}

export function trace(
  message: string,
  count: i32 = 0,
  a: f64 = 0,
  b: f64 = 0,
  c: f64 = 0,
  d: f64 = 0,
  e: f64 = 0,
): void {
  const values = [a, b, c, d, e].slice(0, count);
  for (let index = 0; index < values.length; index++) message += " " + formatNumber(values[index], 6);
  log.debug(message);
}

export function seed(): f64 {
  const bits = memory.data(8, 8);
  random_get(bits, 8);
  return load<f64>(bits);
}
