import { domainToASCII } from "node:url";
import { normalAddress, normalMac } from "../../../shared/contracts/addresses.ts";
import { Phrases } from "../../../shared/text/phrases.ts";
import { fold } from "../../../shared/text/readings.ts";
import type { Found } from "./addresses.ts";
import { SITE_SUFFIXES, isPublicSuffix } from "./host-names.ts";
import type { PlaceholderKind } from "./turn.ts";

export type Name = Readonly<{ kind: PlaceholderKind; spelling: string }>;

const QUALIFIED = /^[\p{L}\p{M}\d_-]+(?:\.[\p{L}\p{M}\d_-]+)*\.\p{L}[\p{L}\p{M}\d_-]+$/u;
const MAX_LABELS = 10;

/** A qualified name is a host and a domain, so that `core-1` has one placeholder with its domain and without. */
function partsOf(name: string): Name[] {
  const host = (spelling: string): Name => ({ kind: "host", spelling });
  if (!QUALIFIED.test(name)) return [host(name)];

  const labels = name.split(".");
  const [first = "", last = ""] = [labels[0], labels.at(-1)?.toLowerCase()];
  const isCommon = isPublicSuffix(last) || SITE_SUFFIXES.has(last);
  if (labels.length === 2 && isPublicSuffix(last) && !/\d/.test(first))
    return [{ kind: "domain", spelling: name }];
  // The first label of `1.0.0.10.in-addr.arpa` is no name by itself.
  const isNamed = first.length > 1 && /\p{L}/u.test(first) && labels.length <= MAX_LABELS;
  const domains = labels
    .slice(1, Math.min(MAX_LABELS, labels.length - Number(isCommon)))
    .map((_, index): Name => ({ kind: "domain", spelling: labels.slice(index + 1).join(".") }));
  return isNamed ? [host(first), ...domains] : [host(name), ...(last === "arpa" ? [] : domains)];
}

/** Names that are to be masked, by their folded form. */
export class Names {
  readonly #names = new Map<string, Name>();
  #phrases: Phrases | undefined;

  get size(): number {
    return this.#names.size;
  }

  get(key: string): Name | undefined {
    return this.#names.get(key);
  }

  /** Takes whatever a name's field may hold. An address is left out, since its shape gives it away. */
  add(given: string): void {
    const name = given.trim().replace(/^[*.-]+|\.$/g, "");
    if (
      !/[\p{L}\p{N}\p{So}]/u.test(name) ||
      normalAddress(name.replace(/^\[|\](:\d+)?$|@[\w-]+$/g, "")) ||
      normalMac(name)
    )
      return;
    // `core-1(FOC1234X0AB)` is how CDP says it, and `db:5432` how a URL does.
    const bare = /^([^\s(:]+)(?:\(.*\)|:\d+)$/.exec(name)?.[1];
    if (bare !== undefined) this.add(bare);
    if (bare !== undefined && !name.endsWith(")")) return;
    const punycode = /[^\0-\x7f]/.test(name) ? domainToASCII(name) : "";
    for (const part of [name, punycode].filter(Boolean).flatMap(partsOf)) this.set(fold(part.spelling), part);
  }

  /** The first to take a key keeps it. */
  set(key: string, name: Name): void {
    if (this.#names.has(key)) return;
    this.#names.set(key, name);
    this.#phrases = undefined;
  }

  /** In a folded text. They may overlap. */
  find(text: string): Found[] {
    this.#phrases ??= new Phrases(this.#names.keys());
    return this.#phrases.find(text).map((span) => {
      const key = text.slice(span.start, span.end);
      return { ...span, key, kind: this.#names.get(key)?.kind ?? "host" };
    });
  }
}
