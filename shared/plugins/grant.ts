import { z } from "zod";
import { invalid, type Problem } from "../contracts/errors.ts";
import { GRANT_CEILINGS, type Grant, type PluginCapability } from "../contracts/plugin-grant.ts";
import { parse } from "../contracts/validation.ts";
import { domainCovers, namesLoopback, networkCovers } from "./allowlists.ts";
import { capabilityList, domainList, networkList, portList, type Manifest } from "./manifest.ts";

const RESOURCES = ["memory_mb", "cpu_ms", "max_open_connections"] as const;

/** The calls that each list is needed for, and how one of its entries holds another. */
const DESTINATIONS = [
  { field: "allowed_domains", covers: domainCovers, enables: /^(http|websocket)_/ },
  { field: "allowed_networks", covers: networkCovers, enables: /^(tcp|udp)_/ },
] as const;

const narrowing = z
  .object({
    capabilities: capabilityList,
    allowed_domains: domainList.nullable(),
    allowed_networks: networkList.nullable(),
    allowed_ports: portList.nullable(),
    memory_mb: z.int().positive(),
    cpu_ms: z.int().positive(),
    max_open_connections: z.int().positive(),
  })
  .partial();
type Narrowing = z.output<typeof narrowing>;

function asked<T>(list: T[] | undefined): T[] | null {
  return list?.length ? list : null;
}

export function requestedGrant({ capabilities, permissions, resources }: Manifest): Grant {
  const connections = resources.max_open_connections || Infinity;
  return {
    capabilities,
    allowed_domains: asked(permissions?.allowed_domains),
    allowed_networks: asked(permissions?.allowed_networks),
    allowed_ports: asked(permissions?.allowed_ports),
    memory_mb: Math.min(resources.requested_memory_mb, GRANT_CEILINGS.memory_mb),
    cpu_ms: Math.min(resources.requested_cpu_ms, GRANT_CEILINGS.cpu_ms),
    max_open_connections: Math.min(connections, GRANT_CEILINGS.max_open_connections),
  };
}

function outside<T extends string | number>(
  field: string,
  had: readonly T[] | null,
  wanted: readonly T[] | null | undefined,
  covers: (entry: T, other: T) => boolean = Object.is,
): Problem[] {
  if (had === null || wanted === undefined) return [];
  const granted = had.join(", ") || "nothing";
  if (wanted === null) return [{ field, message: `must be a list within what is granted: ${granted}` }];
  return wanted
    .filter((other) => !had.some((entry) => covers(entry, other)))
    .map((other) => ({ field, message: `${other} is not within what is granted: ${granted}` }));
}

function excesses(grant: Grant, to: Narrowing): Problem[] {
  return [
    ...outside("capabilities", grant.capabilities, to.capabilities),
    ...DESTINATIONS.flatMap(({ field, covers }) => {
      const wider = outside(field, grant[field], to[field], covers);
      if (wider.length > 0) return wider;
      // 127.0.0.1 lies within 0.0.0.0/0, but only an entry that names loopback opens it.
      const named = grant[field]?.filter(namesLoopback) ?? [];
      return (to[field] ?? [])
        .filter((other) => namesLoopback(other) && !named.some((entry) => covers(entry, other)))
        .map((other) => ({ field, message: `${other} is loopback, which this list did not name before` }));
    }),
    ...outside("allowed_ports", grant.allowed_ports, to.allowed_ports),
    ...RESOURCES.filter((field) => (to[field] ?? 0) > grant[field]).map((field) => ({
      field,
      message: `must be at most the ${grant[field]} that is granted`,
    })),
  ];
}

/** A grant that allows no call that `grant` refuses. Throws `invalid`, naming each field that is wider. */
export function narrow(grant: Grant, to: Partial<Grant>): Grant {
  const wanted = parse(narrowing, to);
  const problems = excesses(grant, wanted);
  if (problems.length > 0) throw invalid(problems);

  // A new list binds the calls that were possible. It must not switch on those that were refused for want of it.
  const added = DESTINATIONS.filter(({ field }) => grant[field] === null && wanted[field]);
  const kept = (name: PluginCapability): boolean => !added.some(({ enables }) => enables.test(name));
  return {
    capabilities: (wanted.capabilities ?? grant.capabilities).filter(kept),
    allowed_domains: wanted.allowed_domains ?? grant.allowed_domains,
    allowed_networks: wanted.allowed_networks ?? grant.allowed_networks,
    allowed_ports: wanted.allowed_ports ?? grant.allowed_ports,
    memory_mb: wanted.memory_mb ?? grant.memory_mb,
    cpu_ms: wanted.cpu_ms ?? grant.cpu_ms,
    max_open_connections: wanted.max_open_connections ?? grant.max_open_connections,
  };
}
