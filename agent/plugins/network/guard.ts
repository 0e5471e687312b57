import { isIP } from "node:net";
import { domainToASCII } from "node:url";
import type { Grant } from "../../../shared/contracts/plugin-grant.ts";
import { classify, isWithin, networkOf, type Network } from "../../../shared/egress/addresses.ts";
import { domainCovers } from "../../../shared/plugins/allowlists.ts";

/** Each entry is in its normal spelling, as a manifest's are once it is read. */
export type Allowlists = Pick<Grant, "allowed_domains" | "allowed_networks" | "allowed_ports">;

export type Target = Readonly<{
  /** `web` is HTTP and WebSocket, and `socket` is TCP and UDP. */
  kind: "web" | "socket";
  /** As `canonicalHost` gives it. */
  host: string;
  port: number;
}>;

const MAX_HOST_LENGTH = 254;
const LOOPBACK = ["127.0.0.0/8", "::1/128"].map(networkOf);

/**
 * A name or an address as a URL spells it, but with no brackets: lower case, Punycode, and `0x7f.1` as
 * `127.0.0.1`. Undefined if it is neither.
 */
export function canonicalHost(text: string): string | undefined {
  const version = isIP(text);
  if (version === 4) return text;
  if (version === 6) return URL.parse(`http://[${text}]`)?.hostname.slice(1, -1) ?? text;
  if (text.length > MAX_HOST_LENGTH || /[\s/\\?#@:%]/.test(text)) return undefined;
  return domainToASCII(text) || undefined;
}

export function withoutFinalDot(host: string): string {
  return host.endsWith(".") ? host.slice(0, -1) : host;
}

function hostRefusal({ allowed_domains: domains }: Allowlists, { kind, host }: Target): string | undefined {
  if (kind === "socket" && (domains === null || isIP(host))) return undefined;
  const name = withoutFinalDot(host);
  return domains?.some((entry) => domainCovers(entry, name))
    ? undefined
    : `${name} is not in allowed_domains`;
}

function isInsideLoopback([base, bits]: Network): boolean {
  return LOOPBACK.some((loopback) => isWithin(base, loopback) && bits >= loopback[1]);
}

function domainsNameLoopback({ allowed_domains: domains }: Allowlists, { host }: Target): boolean {
  const name = withoutFinalDot(host);
  const isOwnName = name === "localhost" || isIP(name) !== 0;
  return isOwnName && domains?.includes(name) === true;
}

function addressRefusal(lists: Allowlists, target: Target, text: string): string | undefined {
  const { given, address, kind } = classify(text);
  const subject = text === target.host ? text : `its address ${text}`;
  // The kernel sends to a mapped address over IPv4, so no IPv6 network covers it.
  const dialled = given.range() === "ipv4Mapped" ? address : given;
  const isLoopback = dialled.range() === "loopback";
  if (kind !== undefined && !isLoopback) return `${subject} is ${kind} address, which no grant allows`;
  if (text.includes("%")) return `${subject} has a zone, which no grant allows`;

  const holding = lists.allowed_networks?.map(networkOf).filter((network) => isWithin(dialled, network));
  if (holding?.length === 0) return `${subject} is not in allowed_networks`;
  if (!isLoopback || holding?.some(isInsideLoopback) || domainsNameLoopback(lists, target)) return undefined;
  const cidr = `${dialled.toString()}/${dialled.kind() === "ipv4" ? 32 : 128}`;
  return `${subject} is loopback, which the grant must name: put ${cidr} in allowed_networks`;
}

/**
 * Why the lists do not allow the target at this address; undefined if they do. Without an address it judges
 * all else, so that a name which is not allowed need never be resolved.
 */
export function refusal(lists: Allowlists, target: Target, address?: string): string | undefined {
  if (target.kind === "socket" && !lists.allowed_networks?.length) {
    return "TCP and UDP need the address in allowed_networks, which is empty";
  }
  if (lists.allowed_ports?.includes(target.port) === false) return `${target.port} is not in allowed_ports`;
  const ofHost = hostRefusal(lists, target);
  return ofHost !== undefined || address === undefined ? ofHost : addressRefusal(lists, target, address);
}
