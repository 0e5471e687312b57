// Sealed secrets are in no answer of the actions that tools read. These are the ones that can be.

export const HIDDEN = "[hidden]";

/** A channel's address, the answers that may quote it, and the start of a key. */
export const WITHHELD_FIELDS: Readonly<Record<string, readonly string[]>> = {
  channels: ["target", "last_error"],
  notifications: ["last_answer"],
  api_keys: ["hint"],
};

const SECRET_WORD =
  "pass(?:word|wd|phrase)|pwd|secret|token|(?:api|access|private|auth|priv|shared)[_-]?key|psk|community|authorization|cookie";
const SECRET_KEY = new RegExp(`(?:${SECRET_WORD})(?:\\.0)?$`, "i");

/** Such as `attributes.db_password` or `snmpTrapCommunity.0`. */
export function isSecretKey(key: string): boolean {
  return SECRET_KEY.test(key);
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
const VALUE = String.raw`(?:"[^"]*"?|'[^']*'?|\S+)`;

/** What follows the first group is the secret. */
const IN_TEXT: readonly RegExp[] = [
  /()-----BEGIN [A-Z ]*PRIVATE KEY-----[^]*/g,
  /()\brk[a-z]?_[\w-]{43}/g,
  /(\b(?:authorization|cookie)"? ?: ?).+/gi,
  /(\bBearer )[\w.~+/=-]{8,}/g,
  new RegExp(`((?:${SECRET_WORD})["']? ?[=:] ?)${VALUE}`, "gi"),
  // Devices log the commands that configure them.
  /(\b(?:snmp-server community|key-string|pre-shared-key|authentication-key|(?:tacacs|radius)-server key) ).+/gi,
  /(\b(?:username \S+(?: privilege \d+)?|enable|neighbor \S+|set) (?:password|secret|passwd) ).+/gi,
  // Its event quotes the receiver's address or answer.
  /(\bChannel .{1,128}? is failing: ).+/g,
];

export function withoutSecrets(text: string): string {
  return IN_TEXT.reduce(
    (rest, pattern) => rest.replace(pattern, `$1${HIDDEN}`),
    text.replace(URL_PARTS, withoutUrlSecrets),
  );
}
