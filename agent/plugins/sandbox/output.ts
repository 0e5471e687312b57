import { formatBytes } from "../../../shared/contracts/errors.ts";
import type { LogLine } from "../../../shared/contracts/plugin-report.ts";
import { CODES, MAX_PAYLOAD_BYTES } from "../network/contract.ts";

/** For one run. */
export const OUTPUT_LIMITS = {
  results: 64,
  resultBytes: 2 * MAX_PAYLOAD_BYTES,
  logLines: 256,
  logLineBytes: 4096,
  logBytes: 64 * 1024,
  notes: 16,
} as const;

const { results, resultBytes, logLines, logLineBytes, logBytes, notes } = OUTPUT_LIMITS;
const TOO_LARGE = `a result above ${formatBytes(MAX_PAYLOAD_BYTES)} was refused`;
const TOO_MANY = `results were refused: a run may submit ${results}, of ${formatBytes(resultBytes)} in all`;
const LINE_CUT = `a line of the log was cut at ${formatBytes(logLineBytes)}`;
const LOG_FULL = `the log was cut: a run may write ${logLines} lines, of ${formatBytes(logBytes)} in all`;

type Level = LogLine["level"];
const NEWLINE = 0x0a;
const NOTHING = new Uint8Array();
const decoder = new TextDecoder();

/** All that a run says, within bounds. */
export class Output {
  readonly results: string[] = [];
  readonly logs: LogLine[] = [];
  readonly notes = new Set<string>();
  readonly #unfinished = new Map<Level, Uint8Array>();
  #resultBytes = 0;
  #logBytes = 0;

  note(text: string): void {
    if (this.notes.size < notes) this.notes.add(text);
  }

  submit(result: Uint8Array): number {
    if (result.length === 0) return CODES.invalid;
    const isFull = this.results.length === results || this.#resultBytes + result.length > resultBytes;
    if (result.length > MAX_PAYLOAD_BYTES || isFull) {
      this.note(result.length > MAX_PAYLOAD_BYTES ? TOO_LARGE : TOO_MANY);
      return CODES.too_large;
    }
    this.#resultBytes += result.length;
    this.results.push(decoder.decode(result));
    return 0;
  }

  log(level: Level, line: Uint8Array): void {
    if (!this.#hasRoom()) return;
    if (line.length > logLineBytes) this.note(LINE_CUT);
    const kept = line.subarray(0, logLineBytes);
    this.#logBytes += kept.length;
    const text = decoder.decode(kept).trim();
    if (text) this.logs.push({ level, text });
  }

  /** For a stream, whose lines come in pieces. */
  write(level: Level, bytes: Uint8Array): void {
    for (let rest = bytes; rest.length > 0 && this.#hasRoom();) {
      const end = rest.indexOf(NEWLINE);
      const begun = this.#unfinished.get(level) ?? NOTHING;
      // One byte more than a line may have shows that it was cut.
      const length = Math.min(end < 0 ? rest.length : end, logLineBytes + 1 - begun.length);
      const line = Buffer.concat([begun, rest.subarray(0, length)]);
      if (end < 0) {
        this.#unfinished.set(level, line);
        return;
      }
      this.#unfinished.delete(level);
      this.log(level, line);
      // Or a flood of blank lines would never fill the log.
      this.#logBytes++;
      rest = rest.subarray(end + 1);
    }
  }

  flush(): void {
    for (const [level, line] of this.#unfinished) this.log(level, line);
    this.#unfinished.clear();
  }

  #hasRoom(): boolean {
    const hasRoom = this.logs.length < logLines && this.#logBytes < logBytes;
    if (!hasRoom) this.note(LOG_FULL);
    return hasRoom;
  }
}
