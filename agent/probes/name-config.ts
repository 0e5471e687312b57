import { readFileSync } from "node:fs";
import { isIP } from "node:net";
import { codeOf } from "../../shared/contracts/errors.ts";

/** How this host resolves names. */
export type NameConfig = Readonly<{
  /** Addresses by lower-case name. */
  hosts: ReadonlyMap<string, readonly string[]>;
  search: readonly string[];
  /** A name with fewer dots is tried in the search domains first. */
  ndots: number;
  /** Each as `address` or `address:port`. The system's unless set. */
  servers?: readonly string[];
}>;

function wordsByLine(text: string): string[][] {
  return text.split("\n").map((line) =>
    line
      .replace(/[#;].*/, "")
      .trim()
      .toLowerCase()
      .split(/\s+/),
  );
}

export function parseNameConfig(hostsFile: string, resolvConf: string): NameConfig {
  const hosts = new Map<string, string[]>();
  for (const [address = "", ...names] of wordsByLine(hostsFile)) {
    if (!isIP(address)) continue;
    for (const name of names) hosts.set(name, [...(hosts.get(name) ?? []), address]);
  }

  let search: string[] = [];
  let ndots = 1;
  for (const [keyword, ...values] of wordsByLine(resolvConf)) {
    if (keyword === "search" || keyword === "domain") search = values.filter((domain) => domain !== ".");
    if (keyword === "options") ndots = Number(/\bndots:(\d+)/.exec(values.join(" "))?.[1] ?? ndots);
  }
  return { hosts, search, ndots };
}

function readIfPresent(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch (error) {
    if (codeOf(error) === "ENOENT" || codeOf(error) === "EACCES") return "";
    throw error;
  }
}

const REREAD_AFTER_MS = 5000;

/** Follows edits to /etc/hosts and /etc/resolv.conf. */
export function systemNameConfig(): () => NameConfig {
  let config: NameConfig | undefined;
  let readAt = 0;
  return () => {
    if (!config || performance.now() - readAt > REREAD_AFTER_MS) {
      config = parseNameConfig(readIfPresent("/etc/hosts"), readIfPresent("/etc/resolv.conf"));
      readAt = performance.now();
    }
    return config;
  };
}
