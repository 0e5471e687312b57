import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

const COLLECT_EVERY_BYTES = 4 * 1024 * 1024;

let collect: NodeJS.GCFunction | undefined;
let droppedBytes = 0;

/**
 * Says that buffers of about this size have served. V8 does not collect its young objects for their sake, but once they
 * outweigh half the heap it collects all of that. At 300,000 flows a second this took a third of the CPU.
 */
export function noteGarbage(bytes: number): void {
  droppedBytes += bytes;
  if (droppedBytes < COLLECT_EVERY_BYTES) return;
  droppedBytes = 0;
  collectGarbage("minor");
}

/** On the thread that calls it. */
export function collectGarbage(type: "minor" | "major"): void {
  if (!collect) {
    setFlagsFromString("--expose-gc");
    collect = runInNewContext("gc") as NodeJS.GCFunction;
  }
  collect({ type });
}
