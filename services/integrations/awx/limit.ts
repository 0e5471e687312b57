import { getOrAdd } from "../../../shared/collections.ts";
import { normalAddress } from "../../../shared/contracts/addresses.ts";
import type { Problem } from "../../../shared/contracts/errors.ts";

export type AwxHost = Readonly<{ name: string; enabled: boolean; variables?: string | undefined }>;
export type Chosen = Readonly<{ key: string; ip: string; hostname: string | null }>;

/** Anything else can be a pattern to Ansible, or a file to read the limit from. */
const LITERAL = /^\w[\w.-]*$/;
const ALWAYS_GROUPS = ["all", "ungrouped"];

/** The variables are JSON or YAML. */
function ansibleHostIn(variables = ""): string | undefined {
  return /(?:^|[{,\s])["']?ansible_host["']?\s*:\s*["']?([\w.:-]+)/m.exec(variables)?.[1];
}

function spelled(nameOrAddress: string): string {
  return normalAddress(nameOrAddress) ?? nameOrAddress.toLowerCase();
}

/**
 * The host of the inventory for each device, and never more. Only AWX's own names go into the limit, since a device
 * chooses its hostname, and could choose `all`.
 */
export function hostsFor(
  devices: readonly Chosen[],
  hosts: readonly AwxHost[],
  groups: readonly string[],
): { names: string[]; problems: Problem[] } {
  const known = new Map<string, Set<AwxHost>>();
  for (const host of hosts) {
    for (const name of [host.name, ansibleHostIn(host.variables) ?? host.name])
      getOrAdd(known, spelled(name), () => new Set()).add(host);
  }
  const groupNames = new Set([...ALWAYS_GROUPS, ...groups]);

  const hostOf = ({ ip, hostname }: Chosen): AwxHost | string => {
    const byName = hostname === null ? undefined : known.get(spelled(hostname));
    const [host, other] = known.get(ip) ?? byName ?? [];
    if (!host) return "is not in the template's inventory, by its address or its hostname";
    if (other) return `could be ${host.name} or ${other.name} of the template's inventory`;
    const address = normalAddress(ansibleHostIn(host.variables) ?? host.name);
    if (address !== undefined && address !== ip)
      return `has the name of the host ${host.name}, which is at ${address}`;
    if (!host.enabled) return `is the host ${host.name}, which is disabled in AWX`;
    const isSafe = (LITERAL.test(host.name) || address === host.name) && !groupNames.has(host.name);
    return isSafe
      ? host
      : `is the host "${host.name}", which as a limit could select others too; rename it in AWX`;
  };

  const [names, problems] = [new Set<string>(), [] as Problem[]];
  for (const [index, device] of devices.entries()) {
    const found = hostOf(device);
    if (typeof found === "string")
      problems.push({ field: `devices[${index}]`, message: `${device.key} ${found}` });
    else names.add(found.name);
  }
  return { names: [...names], problems };
}

/** Without a comma Ansible splits a pattern at colons, which an IPv6 address has. */
export function limitOf(names: readonly string[]): string {
  return names.join(",") + (names.length === 1 && names[0]?.includes(":") ? "," : "");
}
