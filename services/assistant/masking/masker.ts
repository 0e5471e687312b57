import { getOrAdd } from "../../../shared/collections.ts";
import { Phrases } from "../../../shared/text/phrases.ts";
import { fold, readingsOf, spansOf, type Reading, type Span } from "../../../shared/text/readings.ts";
import { findAddresses, type Found } from "./addresses.ts";
import { findHostNames } from "./host-names.ts";
import type { Rewrite } from "./json.ts";
import { Legend } from "./legend.ts";
import { Mapping } from "./mapping.ts";
import { Names, type Name } from "./names.ts";
import { aroundSecrets, disjoint, liesWithin, replaced, type Replaced } from "./overlaps.ts";
import type { OwnText } from "./own-text.ts";
import { PLACEHOLDER, SECRET, placeholderOf } from "./placeholders.ts";
import { findSecretShapes, isSecretField } from "../../../shared/text/secret-shapes.ts";
import type { MaskingState } from "./turn.ts";

export type MaskerInput = Readonly<{
  /** The tenant's names. Without them masking is off, and only secrets are taken out. */
  known: Names | undefined;
  /** Where the tenant's stored secrets stand in each text. */
  stored: ReadonlyMap<string, readonly Span[]>;
  own: OwnText;
  state: MaskingState | undefined;
}>;

/** The end of the path to a field that holds a host's name. */
const NAME_FIELD =
  /(?:^|[._])(?:hosts?|host_?names?|fqdn|sys_?name|sender|(?:device|host|switch|router|exporter|remote|server|node|pod|endpoint|agent)[._]name)$/i;
const QUERY_FIELD = /^quer(?:y|ies)$/;
/** The end of one of version 1 is a MAC. */
const UUID = /[\da-f]{8}-[\da-f]{4}-[2-8][\da-f]{3}-[\da-f]{4}-[\da-f]{12}/g;
const UUID_LENGTH = 36;
/** A secret that was found by its label is also taken out where it has none, unless it is a mere word. */
const TELLING_SECRET = /^(?=.*[^a-z.,;)])(?!\[secret\]).{6,256}$/;

/** Masks the texts of one request. It must `learn` from all of them before it masks the first. */
export class Masker {
  readonly legend = new Legend();
  readonly learnt = new Names();
  readonly #input: MaskerInput;
  readonly #searched = new Map<string, Readonly<{ readings: Reading[]; shapes: Span[] }>>();
  readonly #labelledSecrets = new Set<string>();
  readonly #lookalikes = new Set<string>();
  readonly #maskedKeys = new Map<string, string>();
  readonly #maskedTexts = new Map<string, string>();
  #secretPhrases: Phrases | undefined;
  #mapping: Mapping | undefined;

  constructor(input: MaskerInput) {
    this.#input = input;
    for (const { kind, key, spellings } of input.state?.entries ?? []) {
      if (["host", "domain", "value"].includes(kind))
        this.learnt.set(key, { kind, spelling: spellings[0] ?? key });
    }
  }

  get mapping(): Mapping {
    return (this.#mapping ??= new Mapping(
      this.#input.state,
      (placeholder) => this.#lookalikes.has(placeholder) || this.nameOf(placeholder)?.kind === "host",
    ));
  }

  nameOf(key: string): Name | undefined {
    return this.#input.known?.get(key) ?? this.learnt.get(key);
  }

  readonly learn = (original: string, path: readonly string[], isKey: boolean): void => {
    const isMasking = this.#input.known !== undefined;
    if (isMasking && !isKey && original.length <= 255 && NAME_FIELD.test(path.slice(-2).join(".")))
      this.learnt.add(original);
    if (!isKey && isSecretField(path.at(-1) ?? "")) this.#noteSecret(fold(original));
    if (this.#searched.has(original)) return;

    const readings = readingsOf(original);
    const shapes = readings.flatMap(({ text, inOriginal }) =>
      findSecretShapes(text).map((span) => {
        this.#noteSecret(text.slice(span.start, span.end));
        return inOriginal(span);
      }),
    );
    this.#searched.set(original, { readings, shapes });
    if (isMasking) this.#learnNames(original, readings);
  };

  readonly mask: Rewrite = (original, path, isKey) => {
    const field = path.at(-1) ?? "";
    const { own } = this.#input;
    if (isKey && own.hasWord(original)) return original;
    if (!isKey && original !== "" && isSecretField(field)) return SECRET;
    if (!isKey && QUERY_FIELD.test(field))
      return this.#replace(original, (span) => !this.#isQueryWord(original, span));
    // A device called `status` does not take the field `oper_status` away.
    const counts = ({ start, end }: Span): boolean => !(isKey && own.hasWord(original.slice(start, end)));
    return getOrAdd(isKey ? this.#maskedKeys : this.#maskedTexts, original, () =>
      this.#replace(original, counts),
    );
  };

  /** Addresses and names stay. */
  withoutSecrets(original: string): string {
    this.learn(original, [], false);
    return replaced(
      original,
      this.#spans(original, () => true),
      ({ start, end }) => original.slice(start, end),
    );
  }

  #noteSecret(folded: string): void {
    if (TELLING_SECRET.test(folded)) this.#labelledSecrets.add(folded);
  }

  #learnNames(original: string, readings: readonly Reading[]): void {
    const isKnownDomain = (key: string): boolean => this.nameOf(key)?.kind === "domain";
    for (const reading of readings) {
      const { text, inOriginal } = reading;
      for (const [lookalike] of text.matchAll(PLACEHOLDER)) this.#lookalikes.add(lookalike);
      for (const span of findHostNames(text, isKnownDomain, reading !== readings.at(-1))) {
        const { start, end } = inOriginal(span);
        const [folded, spelling] = [text.slice(span.start, span.end), original.slice(start, end)];
        if (/\p{L}/u.test(folded)) this.learnt.addGuess(fold(spelling) === folded ? spelling : folded);
      }
    }
  }

  /** A field or an entity of SRQL, as both words of `in:devices`. */
  #isQueryWord(query: string, { start, end }: Span): boolean {
    const before = query.slice(Math.max(0, start - 4), start);
    const isPlaced =
      /(?:^|\s)in:$/.test(before) || (/(?:^|[\s!])$/.test(before) && query.charAt(end) === ":");
    return isPlaced && this.#input.own.hasWord(query.slice(start, end));
  }

  #identifiers({ text, inOriginal }: Reading, known: Names): Found[] {
    const lookalikes = spansOf(text, PLACEHOLDER).map((span): Found => ({
      ...span,
      kind: "value",
      key: text.slice(span.start, span.end),
    }));
    const inUuid = liesWithin(spansOf(text, UUID));
    return [...findAddresses(text), ...known.find(text), ...this.learnt.find(text), ...lookalikes]
      .filter((found) => !inUuid(found) || found.end - found.start === UUID_LENGTH)
      .map((found) => ({ ...found, ...inOriginal(found) }));
  }

  #spans(original: string, counts: (span: Span) => boolean): Replaced[] {
    const { known, stored } = this.#input;
    const searched = this.#searched.get(original);
    if (!searched) throw new Error("a text was not searched before it was masked");
    const { readings, shapes } = searched;
    const found = known ? readings.flatMap((reading) => this.#identifiers(reading, known)) : [];
    const identifiers = disjoint(original, found.filter(counts));
    // A community is often a word of the site's domain. The name's placeholder hides it, and the name stays of use.
    const inName = liesWithin(stored.has(original) ? identifiers.filter(({ key }) => known?.get(key)) : []);
    const phrases = (this.#secretPhrases ??= new Phrases(this.#labelledSecrets));
    return aroundSecrets(original, identifiers, [
      ...shapes,
      ...(stored.get(original) ?? []).filter((span) => counts(span) && !inName(span)),
      ...readings.flatMap(({ text, inOriginal }) => phrases.find(text).map(inOriginal)),
    ]);
  }

  #replace(original: string, counts: (span: Span) => boolean): string {
    return replaced(original, this.#spans(original, counts), (found) => this.#placeholder(original, found));
  }

  #placeholder(original: string, { kind, key, start, end }: Found): string {
    const spelling = original.slice(start, end);
    const isAddress = kind === "ipv4" || kind === "ipv6" || kind === "mac";
    const usual = isAddress ? (spelling === key ? key : undefined) : this.#input.known?.get(key)?.spelling;
    const entry = this.mapping.entryFor(kind, key, spelling, usual);
    this.legend.note(entry, original.slice(end, end + 5));
    return placeholderOf(entry.kind, entry.number);
  }
}
