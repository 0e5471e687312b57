import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import type { Finding } from "../../../shared/contracts/probes.ts";

export type Errand = Readonly<{
  /** As a user writes them. All run at once. */
  probes: readonly object[];
  timeoutMs?: number;
  /** Accept TCP connections on this port meanwhile; for use in a network namespace. */
  listen?: number;
  /** Open files until no more can be, before probing. */
  exhaustDescriptors?: boolean;
}>;
export type Report = Readonly<{
  abilities: { capabilities: string[]; lacking: Record<string, string> };
  findings: Finding[];
}>;

const MAIN = fileURLToPath(new URL("probe-main.ts", import.meta.url));

/** Probes from a process of its own, started through `wrapper`. That it ends shows that nothing leaked. */
export async function probeInProcess(wrapper: readonly string[], errand: Errand): Promise<Report> {
  const [command, ...args] = [...wrapper, process.execPath, MAIN, JSON.stringify(errand)];
  const { stdout } = await promisify(execFile)(command, args, { timeout: 45_000 });
  return JSON.parse(stdout) as Report;
}

/** A wrapper that runs shell commands first, and stops if one fails. */
export function afterShell(script: string): string[] {
  return ["sh", "-ec", `PATH="$PATH:/usr/sbin:/sbin"\n${script}\nexec "$@"`, "sh"];
}

/** A wrapper for a new network namespace that has loopback only. It ends with the process. */
export function inNamespace(setup = ""): string[] {
  const asRoot = process.getuid?.() === 0 ? [] : ["--user", "--map-root-user"];
  return ["unshare", ...asRoot, "--net", ...afterShell(`ip link set lo up\n${setup}`)];
}
