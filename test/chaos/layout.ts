import { SERVICE_NAMES, type ServiceName } from "../../shared/contracts/catalogue.ts";
import type { Layout } from "./rig/rig.ts";

/** The services of one node. It is named after the first, whose work decides which replica is killed. */
type Host = readonly [ServiceName, ...ServiceName[]];

/** With a node for each replica of each service, two cores are busy before the first fault. */
const SHARED: readonly Host[] = [
  ["scheduler", "identity"],
  ["poller", "query"],
  ["alert-evaluator", "api"],
  ["notifier", "registry"],
  ["flow-consumer", "recorder"],
];
const others = SERVICE_NAMES.filter((name) => name !== "discovery" && !SHARED.flat().includes(name));
export const HOSTS: readonly Host[] = [...SHARED, ["discovery", ...others]];

export const LAYOUT: Layout = Object.fromEntries(
  HOSTS.flatMap((host) => [1, 2].map((replica) => [`${host[0]}-${replica}`, host])),
);

export const killOf = (host: Host): string => `kill ${host.join(" and ")}`;

export function servicesKilledIn(step: string): readonly ServiceName[] {
  return HOSTS.find((host) => killOf(host) === step) ?? [];
}
