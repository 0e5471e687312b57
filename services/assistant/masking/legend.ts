import ipaddr from "ipaddr.js";
import { getOrAdd } from "../../../shared/collections.ts";
import { parseAddress, parseAddressRange } from "../../../shared/srql/addresses.ts";
import type { Entry } from "./mapping.ts";
import { SECRET, placeholderOf } from "./placeholders.ts";

export const SECRETS_GUIDE = `${SECRET} stands for a password or key that was taken out. You cannot learn it.`;

/** It shows no placeholder with a number, which could be one in use. */
export const PLACEHOLDERS_GUIDE = [
  "Addresses and names are replaced by placeholders: a kind, an underscore and a number. The kinds are ipv4, ipv6,",
  "mac, host, domain, email, and value for other text. One placeholder always stands for the same thing.",
  "Write a placeholder exactly as it is given, wherever you would write the real thing: in answers, in arguments",
  "and in queries, also within a longer name or before a prefix length such as /24. The user and the tools get the",
  "real thing. Do not invent placeholders, guess what they stand for, or mention the masking.",
  "A number says nothing of order or nearness. What is known of the addresses follows, if there are any.",
].join(" ");

const SCOPES: Readonly<Record<string, string>> = {
  unicast: "Public",
  private: "Private",
  uniqueLocal: "Private",
  carrierGradeNat: "Private",
  loopback: "Loopback",
  linkLocal: "LinkLocal",
  multicast: "Multicast",
};
const OTHER_SCOPE = "Reserved";
const WITHIN = "Within";
const MORE = "more";
export const LEGEND_WORDS = [...Object.values(SCOPES), OTHER_SCOPE, WITHIN, MORE];

const MAX_PREFIXES = 30;
const MAX_IN_A_LINE = 100;

function line(title: string, entries: readonly Entry[]): string {
  const shown = entries.slice(0, MAX_IN_A_LINE).map(({ kind, number }) => placeholderOf(kind, number));
  return `${title}: ${shown.join(" ")}${entries.length > shown.length ? ` (${MORE})` : ""}`;
}

/** Tells the model what it would have seen at a glance: an address's scope, and which prefixes hold it. */
export class Legend {
  readonly #addresses = new Set<Entry>();
  readonly #prefixes = new Map<string, { entry: Entry; cidr: string }>();

  /** `after` is the text that follows it. */
  note(entry: Entry, after: string): void {
    if (entry.kind !== "ipv4" && entry.kind !== "ipv6") return;
    this.#addresses.add(entry);
    const [length] = /^\/\d{1,3}(?!\d)/.exec(after) ?? [];
    if (length === undefined) return;
    this.#prefixes.set(placeholderOf(entry.kind, entry.number) + length, { entry, cidr: entry.key + length });
  }

  /** The latest come first, since a line is bounded. */
  lines(): string[] {
    const addresses = [...this.#addresses]
      .reverse()
      .map((entry) => ({ entry, at: parseAddress(entry.key) ?? -1n }));
    const byScope = new Map<string, Entry[]>();
    for (const { entry } of addresses) {
      getOrAdd(byScope, SCOPES[ipaddr.parse(entry.key).range()] ?? OTHER_SCOPE, () => []).push(entry);
    }
    const prefixes = [...this.#prefixes].slice(-MAX_PREFIXES).flatMap(([masked, prefix]) => {
      const range = parseAddressRange(prefix.cidr);
      const within = addresses
        .filter(({ entry, at }) => range && entry !== prefix.entry && at >= range.from && at <= range.to)
        .map(({ entry }) => entry);
      return within.length > 0 ? [line(`${WITHIN} ${masked}`, within)] : [];
    });
    return [...Array.from(byScope, ([scope, entries]) => line(scope, entries)), ...prefixes];
  }
}
