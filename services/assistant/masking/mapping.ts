import { PLACEHOLDER, placeholderOf, plainPlaceholder } from "./placeholders.ts";
import type { MaskingState, PlaceholderKind } from "./turn.ts";

export type Entry = MaskingState["entries"][number];

const MAX_SPELLINGS = 4;

/** Which placeholder stands for what in one conversation. */
export class Mapping {
  readonly #byKey = new Map<string, Entry>();
  readonly #byPlaceholder = new Map<string, Entry>();
  readonly #lastNumbers = new Map<PlaceholderKind, number>();
  readonly #isRealName: (placeholder: string) => boolean;

  /** No placeholder is given out that is also a real name, and one that has become a real name is replaced. */
  constructor(state: MaskingState | undefined, isRealName: (placeholder: string) => boolean) {
    this.#isRealName = isRealName;
    const entries = structuredClone(state?.entries ?? []);
    for (const { kind, number } of entries) {
      this.#lastNumbers.set(kind, Math.max(number, this.#lastNumbers.get(kind) ?? 0));
    }
    for (const entry of entries) {
      const { kind, number } = entry;
      this.#add(
        isRealName(placeholderOf(kind, number)) ? { ...entry, number: this.#nextNumber(kind) } : entry,
      );
    }
  }

  get state(): MaskingState {
    return { format: 1, entries: [...this.#byKey.values()] };
  }

  /** `usual` is the spelling for answers, where one is better than whichever came first. */
  entryFor(kind: PlaceholderKind, key: string, spelling: string, usual?: string): Entry {
    const entry =
      this.#byKey.get(`${kind} ${key}`) ??
      this.#add({ kind, key, number: this.#nextNumber(kind), spellings: [] });
    entry.spellings = [...new Set([usual ?? [], entry.spellings, spelling].flat())].slice(0, MAX_SPELLINGS);
    return entry;
  }

  /** One that was never given out stays as it is. */
  unmask(text: string, spell: (entry: Entry, placeholder: string) => string = usualSpelling): string {
    return text.replace(PLACEHOLDER, (written) => {
      const entry = this.#byPlaceholder.get(plainPlaceholder(written));
      return entry ? spell(entry, written) : written;
    });
  }

  #nextNumber(kind: PlaceholderKind): number {
    let number = (this.#lastNumbers.get(kind) ?? 0) + 1;
    while (this.#isRealName(placeholderOf(kind, number))) number++;
    this.#lastNumbers.set(kind, number);
    return number;
  }

  #add(entry: Entry): Entry {
    this.#byKey.set(`${entry.kind} ${entry.key}`, entry);
    this.#byPlaceholder.set(placeholderOf(entry.kind, entry.number), entry);
    return entry;
  }
}

export function usualSpelling({ spellings, key }: Entry): string {
  return spellings[0] ?? key;
}
