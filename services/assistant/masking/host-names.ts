import { LETTERS } from "../../../shared/text/phrases.ts";
import { spansOf, type Span } from "../../../shared/text/readings.ts";

// Finds the host names that give themselves away in a folded text: by their domain, or by what stands before them.

const words = (list: string): ReadonlySet<string> => new Set(list.split(" "));

/** Every site may use these, so they say nothing of one. */
export const SITE_SUFFIXES = words(
  "local localdomain lan home internal intranet intra corp private lab test example invalid localhost",
);
/** Not IANA's list, which has the last words of too many fields: `host.name`, `service.network`. */
const GENERIC_DOMAINS = words(
  "com net org edu gov mil int arpa biz info pro aero coop asia mobi app dev cloud tech online site xyz top shop store " +
    "club live bank zone digital solutions company global agency systems hosting onion goog aws",
);
/** More often the end of a field's or a file's name than a country. */
const NO_COUNTRIES = words("id ip ms ns os js ts gz xz up ok rx tx db");

const LABEL = `[\\w${LETTERS}-]`;
const DOTTED = new RegExp(`(?<!${LABEL})${LABEL}+(?:\\.${LABEL}+)+`, "gu");
const NAME = `(${LABEL}+(?:\\.${LABEL}+)*)`;
const INTRODUCED = [
  `://(?:[^\\s/]{0,256}@)?(?![^\\s/]{0,256}@)${NAME}`,
  `(?<![a-z])(?:r?host|(?:host|sys|dev|device|server|node|computer)[_.-]?name|fqdn)(?:=["']?|["']: ?["'])${NAME}`,
].map((source) => new RegExp(source, "dgu"));
const ESCAPE_BEFORE = /^(?:[^\\]?\\(?:[nrt]|u[\da-f]{4})|.?%[0-7][\da-f])/s;

export function isPublicSuffix(label: string): boolean {
  return (
    GENERIC_DOMAINS.has(label) ||
    (/^[a-z]{2}$/.test(label) && !NO_COUNTRIES.has(label)) ||
    label.startsWith("xn--")
  );
}

/** How much of a dotted word is a host's name: all of `db.example.com`, most of `db.example.com.crt`. */
function lengthOfName(dotted: string, isKnownDomain: (domain: string) => boolean): number {
  const labels = dotted.split(".");
  const last = labels.length - 1;
  if (
    /^(?=.*[a-z])[^_]*[\d-][^_]*$/.test(labels[0]?.slice(0, 64) ?? "") &&
    last >= 2 &&
    /^[a-z]{2,}$/.test(labels[last] ?? "")
  )
    return dotted.length;
  for (let index = last; index > 0; index--) {
    const label = labels[index] ?? "";
    const [word = ""] = label.split(/(?<!^xn-?)[_-]/);
    const isEnd = index === last && word === label;
    const isSuffix = isPublicSuffix(word) || SITE_SUFFIXES.has(word);
    const isLikely =
      isEnd || index > 1 || ["com", "org", "local"].includes(word) || /^\d+$/.test(labels[index + 1] ?? "");
    const isKnown = [word, `${labels[index - 1] ?? ""}.${word}`].some(isKnownDomain);
    if ((isSuffix && isLikely) || isKnown) return labels.slice(0, index).join(".").length + 1 + word.length;
  }
  return 0;
}

/** `isDecodedLater` leaves a name that starts within an escape, as in `\ndb.example.com`, to that reading. */
export function findHostNames(
  text: string,
  isKnownDomain: (domain: string) => boolean,
  isDecodedLater: boolean,
): Span[] {
  const qualified = spansOf(text, DOTTED)
    .filter(
      ({ start }) => !(isDecodedLater && ESCAPE_BEFORE.test(text.slice(Math.max(0, start - 2), start + 5))),
    )
    .map(({ start, end }) => ({ start, end: start + lengthOfName(text.slice(start, end), isKnownDomain) }))
    .filter(({ start, end }) => end > start);
  return [...qualified, ...INTRODUCED.flatMap((pattern) => spansOf(text, pattern))];
}
