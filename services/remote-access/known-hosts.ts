import { createHmac } from "node:crypto";
import { normalAddress } from "../../shared/contracts/addresses.ts";
import type { Problem } from "../../shared/contracts/errors.ts";
import { fingerprintOf, isKeyType, keyTypeOf } from "../../shared/ssh/wire.ts";

// The file that sshd(8) describes under SSH_KNOWN_HOSTS FILE FORMAT.

export type KnownHost = Readonly<{
  host: string;
  key_type: string;
  public_key: string;
  fingerprint: string;
  status: "trusted" | "revoked";
}>;
export type KnownHosts = Readonly<{ entries: KnownHost[]; problems: Problem[]; warnings: string[] }>;

const HASHED = /^\|1\|([A-Za-z0-9+/]{27}=)\|([A-Za-z0-9+/]{27}=)$/;
const PATTERNS = /^[\w.:%*?![\],-]+$/;
const MAX_HOST_LENGTH = 1024;
const MAX_KEY_LENGTH = 4096;

export function hostNameOf(host: string, port: number): string {
  const name = normalAddress(host) ?? host.toLowerCase();
  return port === 22 ? name : `[${name}]:${port}`;
}

function hostsOf(field: string): string[] | undefined {
  if (HASHED.test(field)) return [field];
  if (!PATTERNS.test(field)) return undefined;
  // A negation holds for its whole list.
  const hosts = field.includes("!") ? [field] : field.split(",").filter(Boolean);
  if (hosts.length === 0 || hosts.some(({ length }) => length > MAX_HOST_LENGTH)) return undefined;
  return hosts.map((host) => {
    const [, name = host, port = 22] = /^\[([^\]]+)\]:(\d+)$/.exec(host) ?? [];
    return /[*?!]/.test(host) ? host.toLowerCase() : hostNameOf(name, Number(port));
  });
}

type Line = Readonly<{ entries?: KnownHost[]; problem?: string; warning?: string }>;

function readLine(line: string): Line {
  const words = line.split(/[ \t]+/);
  const marker = line.startsWith("@") ? words.shift() : undefined;
  if (marker === "@cert-authority") return { warning: "host certificates are not supported" };
  if (marker !== undefined && marker !== "@revoked")
    return { problem: "its marker must be @revoked or @cert-authority" };

  const [field = "", type = "", encoded = ""] = words;
  const hosts = hostsOf(field);
  if (!hosts || !encoded)
    return { problem: "must be hosts, a key type and a key, as ssh-keyscan prints them" };
  if (!isKeyType(type) && /^(ssh|sk|ecdsa)-[\w@.-]{1,64}$/.test(type))
    return { warning: `keys of the type ${type} are not supported` };
  const blob = Buffer.from(encoded, "base64");
  if (encoded.length > MAX_KEY_LENGTH || keyTypeOf(blob) !== type)
    return { problem: "its key is cut short, or is not of the type that it names" };

  const key = { key_type: type, public_key: blob.toString("base64"), fingerprint: fingerprintOf(blob) };
  return { entries: hosts.map((host) => ({ host, ...key, status: marker ? "revoked" : "trusted" })) };
}

export function readKnownHosts(text: string): KnownHosts {
  const found = new Map<string, KnownHost>();
  const [problems, warnings]: [Problem[], string[]] = [[], []];
  for (const [index, line] of text
    .split(/\r\n?|\n/)
    .map((each) => each.trim())
    .entries()) {
    if (line === "" || line.startsWith("#")) continue;
    const { entries = [], problem, warning } = readLine(line);
    if (problem) problems.push({ field: "known_hosts", message: `line ${index + 1}: ${problem}` });
    if (warning) warnings.push(`line ${index + 1} was left out: ${warning}`);
    for (const entry of entries) {
      const key = `${entry.host} ${entry.fingerprint}`;
      if (found.get(key)?.status !== "revoked") found.set(key, entry);
    }
  }
  return { entries: [...found.values()], problems, warnings };
}

/** `*` and `?`, without a regular expression, which many stars would make slow. */
function fits(pattern: string, name: string): boolean {
  let [p, n, star, resume] = [0, 0, -1, 0];
  while (n < name.length) {
    if (pattern[p] === "*") [star, resume] = [p++, n];
    else if (pattern[p] === "?" || pattern[p] === name[n]) [p, n] = [p + 1, n + 1];
    else if (star >= 0) [p, n] = [star + 1, ++resume];
    else return false;
  }
  return /^\**$/.test(pattern.slice(p));
}

/** Whether an entry is for this very host, in the clear or hashed. */
export function names(host: string, name: string): boolean {
  const [, salt, hash] = HASHED.exec(host) ?? [];
  if (salt === undefined) return host === name;
  return createHmac("sha1", Buffer.from(salt, "base64")).update(name).digest("base64") === hash;
}

function covers(host: string, name: string): boolean {
  const fitting = host.split(",").filter((pattern) => fits(pattern.replace(/^!/, ""), name));
  return fitting.length > 0 && !fitting.some((pattern) => pattern.startsWith("!"));
}

/**
 * The entries that speak for a host: those for the first of its names that has any. An entry for the very name
 * overrides patterns, so that a key that was accepted in place of a pattern's is the only one.
 */
export function entriesFor<T extends { host: string }>(
  entries: readonly T[],
  hostNames: readonly string[],
): T[] {
  for (const name of hostNames) {
    for (const matches of [names, covers]) {
      const found = entries.filter(({ host }) => matches(host, name));
      if (found.length > 0) return found;
    }
  }
  return [];
}
