import fs from "node:fs";
import { dirname } from "node:path";
import { printable } from "../../shared/log.ts";

const MAX_BYTES = 1024 * 1024;
const LAST_LINES = 3;
const LAST_LINES_BYTES = 1024;

/**
 * A child's output. The child writes to the file itself: a pipe would break when the parent is killed, and
 * the first line of an orderly shutdown would then end the child with SIGPIPE.
 */
export class OutputFile {
  readonly path: string;
  readonly fd: number;
  #runStart = 0;

  constructor(path: string) {
    fs.mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    this.path = path;
    this.fd = fs.openSync(path, "a+", 0o600);
  }

  /** What is already in the file belongs to an earlier run. */
  beginRun(): void {
    this.#runStart = this.#size();
  }

  /** The end of this run's output, as one line. */
  lastLines(): string {
    const lines = this.#tail(LAST_LINES_BYTES, this.#runStart).toString().split("\n");
    const written = lines.map((line) => printable(line).trim()).filter(Boolean);
    return written.slice(-LAST_LINES).join(" | ");
  }

  /** Once the file is over its limit, moves its newest part to `PATH.1` and empties it. */
  rotate(): void {
    if (this.#size() <= MAX_BYTES) return;
    const newest = this.#tail(MAX_BYTES, 0);
    fs.ftruncateSync(this.fd);
    this.#runStart = 0;
    fs.writeFileSync(`${this.path}.1`, newest, { mode: 0o600 });
  }

  close(): void {
    fs.closeSync(this.fd);
  }

  #size(): number {
    return fs.fstatSync(this.fd).size;
  }

  #tail(maxBytes: number, notBefore: number): Buffer {
    const buffer = Buffer.alloc(maxBytes);
    const position = Math.max(notBefore, this.#size() - maxBytes);
    return buffer.subarray(0, fs.readSync(this.fd, buffer, { position }));
  }
}
