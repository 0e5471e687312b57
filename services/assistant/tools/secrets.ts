import { readingsOf } from "../../../shared/text/readings.ts";
import { findSecretShapes, isSecretField } from "../../../shared/text/secret-shapes.ts";

// An MCP client gets results without masking, so secrets are taken out here too.
// Sealed secrets are in no answer of the actions that tools read. These are the ones that can be.

export const HIDDEN = "[secret]";

/** A channel's address, the answers that may quote it, and the start of a key. */
export const WITHHELD_FIELDS: Readonly<Record<string, readonly string[]>> = {
  channels: ["target", "last_error"],
  notifications: ["last_answer"],
  api_keys: ["hint"],
};

/** Such as `attributes.db_password` or `snmpTrapCommunity.0`. */
export function isSecretKey(key: string): boolean {
  return isSecretField(key.replace(/\.0$/, ""));
}

export function isWithheld(entity: string, field: string): boolean {
  return isSecretKey(field) || (WITHHELD_FIELDS[entity]?.includes(field) ?? false);
}

/** As in the URL of a webhook or a heartbeat. */
function looksLikeToken(segment: string): boolean {
  return /[a-z\d]{16}|^[\da-f-]{36}$/i.test(segment) && /\d/.test(segment) && /[a-z]/i.test(segment);
}

function withoutUrlSecrets(_: string, scheme: string, authority: string, path: string, rest: string): string {
  const host = authority.slice(authority.lastIndexOf("@") + 1);
  const segments = path.split("/").map((each) => (looksLikeToken(each) ? HIDDEN : each));
  return `${scheme}${host}${segments.join("/")}${rest.length > 1 ? rest.charAt(0) + HIDDEN : rest}`;
}

const URL_PARTS = /([a-z]:\/\/)([^\s/?#"<>]*)([^\s?#"<>]*)([^\s"<>]*)/gi;
/** Its event quotes the receiver's address or answer. */
const CHANNEL_FAILURE = /(\bChannel .{1,128}? is failing: ).+/g;

export function withoutSecrets(whole: string): string {
  const text = whole.replace(URL_PARTS, withoutUrlSecrets).replace(CHANNEL_FAILURE, `$1${HIDDEN}`);
  const found = readingsOf(text).flatMap((reading) => findSecretShapes(reading.text).map(reading.inOriginal));
  let [kept, from] = ["", 0];
  for (const { start, end } of found.sort((one, other) => one.start - other.start)) {
    if (start >= from) kept += text.slice(from, start) + HIDDEN;
    from = Math.max(from, end);
  }
  return kept + text.slice(from);
}
