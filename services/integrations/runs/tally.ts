import { quoted } from "../calls/replies.ts";

const MAX_WARNINGS = 50;
const MAX_LENGTH = 1000;

/** What a run has to tell so far. */
export class Tally {
  readonly counts: Record<string, number> = {};
  readonly agents = new Set<string>();
  waiting: string | undefined;
  readonly #missed = new Set<string>();
  readonly #warnings = new Set<string>();
  #surplus = 0;

  /** The first thing that could not be read. */
  get miss(): string | undefined {
    return [...this.#missed][0];
  }

  /** What was missed comes first, so that no crowd of small things hides it. */
  get warnings(): string[] {
    return [...this.#missed, ...this.#warnings, ...(this.#surplus > 0 ? [`and ${this.#surplus} more`] : [])];
  }

  count(name: string, by = 1): void {
    this.counts[name] = (this.counts[name] ?? 0) + by;
  }

  warn(message: string): void {
    this.#note(this.#warnings, message);
  }

  noteMiss(message: string): void {
    this.#note(this.#missed, message);
  }

  #note(notes: Set<string>, message: string): void {
    if (notes.size < MAX_WARNINGS) notes.add(quoted(message, MAX_LENGTH));
    else this.#surplus += 1;
  }
}
