import { isIPv6 } from "node:net";
import { fold } from "../../../shared/text/readings.ts";
import { visitJson } from "./json.ts";
import type { OwnText } from "./own-text.ts";
import { PLACEHOLDER, SECRET } from "./placeholders.ts";
import type { StoredSecrets } from "./stored-secrets.ts";

// The second line of defence. It reads the very bytes that are about to leave, and on purpose shares none of the
// masker's patterns or its matcher. It is plainer than the masker, so that whatever it finds is a fault of that.

export type Inspection = Readonly<{
  own: OwnText;
  /** Unset while masking is off. */
  isName: ((folded: string) => boolean) | undefined;
  storedSecretsIn: (texts: readonly string[]) => Promise<StoredSecrets>;
}>;

/** A letter that no name has, so that taking something out makes no new word. */
const FILLER = "ǂ";
const RANDOM_UUID = /[\da-f]{8}-[\da-f]{4}-[2-8][\da-f]{3}-[\da-f]{4}-[\da-f]{12}/gi;
const MAX_WORDS_IN_A_NAME = 6;
const SHORTEST_SECRET = 4;

const SECRET_SHAPES = /-----begin [a-z ]{0,30}private key-----|rk[est]?_[\w-]{43}/;
const MAC = /(?:[\da-f]{2}:){5}[\da-f]{2}|(?:[\da-f]{2}-){5}[\da-f]{2}|[\da-f]{4}\.[\da-f]{4}\.[\da-f]{4}/;
const EMAIL = /\b[a-z\d]{1,64}@[a-z\d-]{1,63}\.[a-z]{2}/;

/** Every string and key, also of the JSON that tools' results and arguments hold as a line of text. */
function textsIn(json: unknown, own: OwnText, texts: Set<string>): Set<string> {
  visitJson(json, (text) => {
    if (own.hasWord(text)) return;
    for (const line of own.rest(text).split("\n")) {
      let nested: unknown;
      try {
        if (/^["[{]/.test(line)) nested = JSON.parse(line);
      } catch {
        // Then it is plain text.
      }
      if (nested !== undefined) textsIn(nested, own, texts);
      else texts.add(line.replace(PLACEHOLDER, FILLER).replaceAll(SECRET, FILLER));
    }
  });
  return texts;
}

function hasIpv4(text: string): boolean {
  return text.split(/[^\d.]+|\.\.+/).some((run) => {
    if (run.length < 7 || /^\.?1\.(?:3\.6\.1|0\.8802|2\.840|3\.111)\.\d+\.\d/.test(run)) return false;
    const octets = /(?<!\d)(\d{1,3})\.(\d{1,3})\.(\d{1,3})\.(\d{1,3})(?!\d)/.exec(run)?.slice(1).map(Number);
    return (
      octets !== undefined &&
      octets.every((octet) => octet <= 255) &&
      octets[0] !== 255 &&
      octets.some(Boolean)
    );
  });
}

function hasIpv6(text: string): boolean {
  return text
    .split(/[^\w:]+/)
    .some(
      (word) => word.includes(":") && /\d/.test(word) && isIPv6(word) && !/^[0:]+(?:ffff:)?\d*$/.test(word),
    );
}

function hasName(text: string, isName: (folded: string) => boolean, own: OwnText): boolean {
  const starts: number[] = [];
  for (const { 0: word, index } of text.matchAll(/[\p{L}\p{M}\p{N}]+/gu)) {
    if (starts.push(index) > MAX_WORDS_IN_A_NAME) starts.shift();
    for (const start of starts) {
      const words = text.slice(start, index + word.length);
      if (words.length > 1 && isName(words) && /\p{L}/u.test(words) && !own.hasWord(words)) return true;
    }
  }
  return false;
}

function identifierIn(
  original: string,
  isName: (folded: string) => boolean,
  own: OwnText,
): string | undefined {
  const text = fold(original).replace(RANDOM_UUID, FILLER);
  if (hasIpv4(text) || hasIpv6(text)) return "an IP address";
  if (MAC.test(text)) return "a MAC address";
  if (EMAIL.test(text)) return "an e-mail address";
  return hasName(text, isName, own) ? "a host's name" : undefined;
}

/** What kind of thing the body would give away, if any. */
export async function leakIn(
  body: string,
  { own, isName, storedSecretsIn }: Inspection,
): Promise<string | undefined> {
  const texts = [...textsIn(JSON.parse(body), own, new Set())];
  for (const text of texts) {
    if (SECRET_SHAPES.test(text.toLowerCase())) return "a key";
    const identifier = isName && identifierIn(text, isName, own);
    if (identifier !== undefined) return identifier;
  }
  for (const [text, spans] of await storedSecretsIn(texts)) {
    const found = spans.map(({ start, end }) => text.slice(start, end).toLowerCase());
    if (found.some((secret) => secret.length >= SHORTEST_SECRET && !own.hasWord(secret)))
      return "a stored secret";
  }
  return undefined;
}
