import ipaddr from "ipaddr.js";
import { normalAddress, normalMac } from "../../../shared/contracts/addresses.ts";
import { LETTERS } from "../../../shared/text/phrases.ts";
import { spansOf, type Span } from "../../../shared/text/readings.ts";
import type { PlaceholderKind } from "./turn.ts";

// Finds IP, MAC and e-mail addresses in a folded text. What may hold one but cannot be read is a `value`.

/** `key` is what all spellings of the thing have in common. */
export type Found = Span & Readonly<{ kind: PlaceholderKind; key: string }>;

const DOTTED = /(?<!\d)\d+(?:\.\d+){3,}/g;
const OID = /^1\.(?:3\.6\.1|0\.8802|2\.840|3\.111)\.\d+\.\d/;
/** No table's column has a shorter OID, so no address can stand in these arcs as an index. */
const COLUMN_ARCS = 10;
/** `ip-10-0-0-1`, but not the end of a date; `10.1.2.x`; `10.1.2/24`. */
const PART_OF_IPV4 = [
  /(?<!\d|\b(?:19|20)\d\d[-_](?:\d\d[-_])?)\d{1,3}([-_])\d{1,3}(?:\1\d{1,3}){2,}(?!\d)/g,
  /(?<![\d.])\d{1,3}(?:\.\d{1,3}){1,2}(?=\.(?:[*%]|x+\b))/g,
  /(?<![\d.])\d{1,3}(?:\.\d{1,3}){2}(?=\/\d|%|\.["'])/g,
];
const COLONS = /(?<![\da-f:])[\da-f]*:[\da-f]*:[\da-f:]*(?:(?:\.\d{1,3}){3}(?!\d))?/g;
const OCTETS =
  /[\da-f]{1,2}([:-])[\da-f]{1,2}(?:\1[\da-f]{1,2}){4,}|[\da-f]{2}([ ._])[\da-f]{2}(?:\2[\da-f]{2}){4,}/g;
const GROUPED_MAC =
  /[\da-f]{4}([.:-])[\da-f]{4}(?:\1[\da-f]{4})+|(?<![\da-f])[\da-f]{6}[:-][\da-f]{6}(?![\da-f])/g;
/** Up to 15 digits, for one that is joined to a word. Ids of spans have 16. */
const BARE_MAC = /(?<![\da-f])[\da-f]{12,15}(?![\da-f])/g;
const WORDY = `\\d${LETTERS}`;
const EMAIL = new RegExp(
  `(?<![${WORDY}])[${WORDY}][${WORDY}._+'-]{0,63}@(?:[${WORDY}-]{1,63}\\.){1,10}[${LETTERS}][${WORDY}-]{0,62}(?<!-)`,
  "gu",
);

function opaque(text: string, { start, end }: Span): Found {
  return { start, end, kind: "value", key: text.slice(start, end) };
}

function isAlphanumeric(character: string): boolean {
  return /[\da-z]/.test(character);
}

/** Leading zeros are padding here, as devices print them. */
function ipv4Of(parts: readonly string[]): string | undefined {
  const isValid = parts.length === 4 && parts.every((part) => part.length <= 3 && Number(part) <= 255);
  return isValid ? parts.map(Number).join(".") : undefined;
}

function isInternal(address: string | undefined): boolean {
  return (
    address !== undefined &&
    ["private", "carrierGradeNat", "linkLocal", "loopback"].includes(ipaddr.parse(address).range())
  );
}

/** Netmasks and `0.0.0.0` are the same in every network. */
export function isNoHost(ipv4: string): boolean {
  return (
    ipv4 === "0.0.0.0" ||
    (ipv4.startsWith("255.") && ipaddr.IPv4.parse(ipv4).prefixLengthFromSubnetMask() !== null)
  );
}

function inDotted(text: string, run: Span): Found[] {
  const written = text.slice(run.start, run.end);
  const parts = written.split(".");
  const from = (first: number, count: number = parts.length - first): Found => {
    const start = run.start + parts.slice(0, first).join(".").length + Math.sign(first);
    const taken = parts.slice(first, first + count);
    const span = { start, end: start + taken.join(".").length };
    const key = ipv4Of(taken);
    return key === undefined ? opaque(text, span) : { ...span, kind: "ipv4", key };
  };

  if (OID.test(written)) {
    if (parts.length >= COLUMN_ARCS + 4) return [from(COLUMN_ARCS)];
    return parts.length > COLUMN_ARCS && isInternal(ipv4Of(parts.slice(-4))) ? [from(parts.length - 4)] : [];
  }
  if (parts.length === 4) {
    const isVersion = parts.slice(1, 3).some((part) => Number(part) > 255);
    return isVersion || isNoHost(ipv4Of(parts) ?? "") ? [] : [from(0)];
  }
  // A port after it, as tcpdump writes, or an index before it.
  if (parts.length === 5) {
    if (Number(parts[4]) > 255 || isInternal(ipv4Of(parts.slice(0, 4)))) return [from(0, 4)];
    if (isInternal(ipv4Of(parts.slice(1)))) return [from(1)];
  }
  return [from(0)];
}

/** Without the ends of the words on either side, as in `src:fe80::1:down`. */
function withoutNeighbours(text: string, { start, end }: Span): Span {
  const groups = text.slice(start, end).split(":");
  const [first = "", last = ""] = [groups[0], groups.at(-1)];
  if (first.length > 4 || isAlphanumeric(text.charAt(start - 1))) {
    start += /^(?:[23][\da-f]|f[c-f])[\da-f]{2}$/.test(first.slice(-4)) ? first.length - 4 : first.length;
  }
  if (isAlphanumeric(text.charAt(end)) && !/\d/.test(last)) end -= last.length;
  const rest = text.slice(start, end);
  return { start: start + Number(/^:(?!:[^:])/.test(rest)), end: end - Number(/[^:]:$|:::$/.test(rest)) };
}

function inColons(text: string, run: Span): Found[] {
  const { start, end } = withoutNeighbours(text, run);
  const written = text.slice(start, end);
  if (!/[\da-f]/.test(written) || (!/\d/.test(written) && isAlphanumeric(text.charAt(start - 1)))) return [];
  // Its dotted end is found by itself.
  if (/^[0:]*:(?:ffff:)?\d+\./.test(written)) return [];

  const withoutPort = written.replace(/:\d{1,5}$/, "");
  for (const candidate of [written, withoutPort]) {
    const key = normalAddress(candidate);
    if (key !== undefined && candidate.includes(":")) {
      return [{ start, end: start + candidate.length, kind: key.includes(":") ? "ipv6" : "ipv4", key }];
    }
  }
  const isItsStart =
    /^(?:[23][\da-f]|f[c-f])[\da-f]{2}:[\da-f]+(?::|$)/.test(written) && !/^\d{4}(?::\d\d)+$/.test(written);
  const mayHoldOne = written.includes("::") || written.split(":").length > 6 || isItsStart;
  return mayHoldOne ? [opaque(text, { start, end })] : [];
}

function macOrOpaque(text: string, span: Span, digits: string): Found {
  const key = normalMac(digits);
  return key === undefined ? opaque(text, span) : { ...span, kind: "mac", key };
}

function inOctets(text: string, { start, end }: Span): Found {
  const octets = text.slice(start, end).split(/[^\da-f]/);
  // As in `mac:00:…`, whose `ac` is none.
  if (octets.length > 6 && isAlphanumeric(text.charAt(start - 1))) start += (octets.shift() ?? "").length + 1;
  if (octets.length > 6 && isAlphanumeric(text.charAt(end))) end -= (octets.pop() ?? "").length + 1;
  return macOrOpaque(text, { start, end }, octets.join(":"));
}

/** They may overlap. */
export function findAddresses(text: string): Found[] {
  const written = ({ start, end }: Span): string => text.slice(start, end);
  // Thirteen decimal digits are a time, but DHCP puts 01 before a MAC.
  const bare = spansOf(text, BARE_MAC).filter((span) => !/^(?!01)\d{13,}$/.test(written(span)));
  return [
    ...spansOf(text, COLONS).flatMap((run) => inColons(text, run)),
    ...spansOf(text, OCTETS).map((run) => inOctets(text, run)),
    ...spansOf(text, DOTTED).flatMap((run) => inDotted(text, run)),
    ...[...spansOf(text, GROUPED_MAC), ...bare].map((span) =>
      macOrOpaque(text, span, written(span).replace(/\W/g, "")),
    ),
    ...PART_OF_IPV4.flatMap((pattern) => spansOf(text, pattern)).map((span) => opaque(text, span)),
    ...(text.includes("@") ? spansOf(text, EMAIL) : []).map((span): Found => ({
      ...span,
      kind: "email",
      key: written(span),
    })),
  ];
}
