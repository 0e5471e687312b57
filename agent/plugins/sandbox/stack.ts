import { originalIndex } from "../../../shared/plugins/wasm/additions.ts";
import type { Prepared } from "./prepare.ts";

/** The guest's own functions in an error's stack, the innermost first. The guest cannot write into this text. */
export function framesOf(error: Error, { imports, names }: Prepared): number[] {
  return Array.from((error.stack ?? "").matchAll(/wasm-function\[(\d+)\]/g)).flatMap(
    ([, index]) => originalIndex(Number(index), imports.length, names.length) ?? [],
  );
}

export function describeTrap(error: unknown, prepared: Prepared): string {
  if (!(error instanceof Error)) return "it threw an exception that it did not catch";
  const isOverflow = error.message.includes("call stack size");
  const what = isOverflow
    ? "its stack overflowed, as recursion went too deep"
    : `it trapped: ${error.message}`;
  const callers = [...new Set(framesOf(error, prepared))].slice(0, 4).map((index) => prepared.names[index]);
  return callers.length > 0 ? `${what} (in ${callers.join(", called by ")})` : what;
}
