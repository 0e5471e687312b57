import { spansOf, type Span } from "./readings.ts";

// Finds secrets that Rookery does not hold, in a folded text, by their shape or by what stands before them.

const KEY_OF = "(?:api|access|secret|private|routing|auth|priv|shared|license|encryption|account)[_-]?key";
const LABEL = `(?:pass(?:word|wd|phrase|code)|pwd|(?<![a-z])pass|secret|token|community(?:[ _-]?string)?|psk|${KEY_OF})`;
const QUOTED = String.raw`"(?:[^"\\\n]|\\.){1,8192}"|'[^'\n]{1,8192}'`;
const VALUE = String.raw`(${QUOTED}|\S+)`;
/** After a mere space, a plain word is prose: "Failed password for root". `65000:1` is a community of BGP. */
const ODD_VALUE = String.raw`(?!\d+:\d+\b)(${QUOTED}|(?=\S{0,64}?(?:\d|[^\sa-z'"(-][a-z]))\S{3,})`;
/** How a device's configuration says in what form the secret follows. */
const FORM =
  "(?:(?:\\d|enc|encrypted|cipher|simple|plaintext|ciphertext|ascii|ascii-text|hex|local|remote|read|write) +){0,3}";

const SHAPES = [
  String.raw`(-----begin [a-z\d ]{0,30}private key[a-z ]{0,10}-----[^]*?(?:-----end [a-z\d ]{1,50}-----|$))`,
  String.raw`(rk[est]?_[\w-]{43})`,
  String.raw`(?<![a-z\d])((?:sk-|sk_live_|gh[oprsu]_|github_pat_|glpat-|xox[abprs]-|age-secret-key-|nbt_)[\w.-]{19,}\w|a[ks]ia[a-z\d]{16}\b)`,
  String.raw`(?<![\w-])(eyj[\w-]{8,}\.[\w-]{8,}\.[\w-]*)`,
  String.raw`(\$(?:[15689y]|2[aby]|argon2i?d?)\$[^\s"']{8,})`,
  String.raw`hooks\.slack\.com/([\w/-]{9,})`,
  String.raw`://[^\s/:]{0,256}:([^\s/]{1,1024})@`,
  String.raw`(?:authorization|cookie)["']?[:=] *["']?(?:(?:bearer|basic|token|digest) +)?([^\n"]+)`,
  String.raw`\bbearer +(?![a-z]{1,15}(?![\w~+/=-]|\.\w))([\w.~+/=-]+)`,
  String.raw`${LABEL}["']? {0,3}(?:=>|[=:]) {0,3}${VALUE}`,
  String.raw`<${LABEL}>([^<]+)<`,
  String.raw`${LABEL}(?<!pass) +(?:(?:is|was|to) +)?${FORM}${ODD_VALUE}`,
  String.raw`--${LABEL} +${VALUE}`,
  String.raw`\b(?:snmp(?:-server|-agent)? +community|r[ow]community6?|key-string|pre-shared-key|authentication-key|isakmp key|wpa-psk) +${FORM}(?!(?:strings?|is|of|for|on|in|was|and|do|does)\b)${VALUE}`,
  String.raw`\bsnmp-server host \S+ +(?:(?:traps|informs|vrf \S+|version \S+|auth|noauth|priv|community) +){0,4}${VALUE}`,
  String.raw`\b(?:enable|set|(?:username|neighbor) \S+(?: privilege \d+)?) +(?:password|secret) +${FORM}${VALUE}`,
  String.raw`\b(?:password|secret|key) +[05-9] +${VALUE}`,
  String.raw`\b(?:tacacs|radius)-server [^\n]{0,100}?\bkey +${FORM}${VALUE}`,
  String.raw`\b(?:auth +(?:md5|sha\S{0,4})|priv +(?:3?des|aes\S{0,4})(?: +(?:128|192|256))?|-key +\d+ +md5) +${FORM}${VALUE}`,
  // `-A` and `-X` are folded to `-a` and `-x`, whose protocols go with them.
  String.raw` -[acx] ?(?<=\bsnmp(?:bulk)?(?:walk|get|getnext|set|trap|table)\b[^\n]{1,200})${VALUE}`,
].map((source) => new RegExp(source, "dg"));

const SECRET_FIELD = new RegExp(`(?:${LABEL}|authorization|cookie)(?:\\.0)?$`, "i");

/** Such as `db_password` or `snmpTrapCommunity.0`. */
export function isSecretField(key: string): boolean {
  return SECRET_FIELD.test(key);
}

export function findSecretShapes(text: string): Span[] {
  return SHAPES.flatMap((shape) => spansOf(text, shape)).map(({ start, end }) =>
    /^(["']).+\1$/s.test(text.slice(start, end)) ? { start: start + 1, end: end - 1 } : { start, end },
  );
}
