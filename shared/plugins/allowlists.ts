import { domainToASCII } from "node:url";
import ipaddr from "ipaddr.js";
import { normalAddress } from "../contracts/addresses.ts";

const HOST_NAME = /^(?:[a-z\d_-]{1,63}\.)*[a-z\d_-]{1,63}$/;
const MAX_NAME_LENGTH = 253;
const MAPPED_PREFIX_BITS = 96;

/** The one spelling of a host name or an IP address; undefined for anything else. */
export function normalHost(text: string): string | undefined {
  const address = normalAddress(text.replace(/^\[(.*)\]$/, "$1"));
  if (address !== undefined) return address;
  if (text.length > MAX_NAME_LENGTH || /[\s%/\\?#@:]/.test(text)) return undefined;
  const name = domainToASCII(text).replace(/\.$/, "");
  // `0x7f.1` and `010.0.0.1` come back as addresses, which their writer may not have meant.
  return HOST_NAME.test(name) && normalAddress(name) === undefined ? name : undefined;
}

/** An entry of `allowed_domains`: a host, `*.` before a name, or `*`. */
export function normalDomain(text: string): string | undefined {
  if (text === "*") return text;
  if (!text.startsWith("*.")) return normalHost(text);
  const name = normalHost(text.slice(2));
  return name === undefined || normalAddress(name) !== undefined ? undefined : `*.${name}`;
}

/** Whether `entry` allows all that `other` does. Both are normal, and `other` is an entry or a host. */
export function domainCovers(entry: string, other: string): boolean {
  if (entry === "*" || entry === other) return true;
  return entry.startsWith("*.") && (other === entry.slice(2) || other.endsWith(entry.slice(1)));
}

/** An entry of `allowed_networks` as a CIDR with no host bits. A bare address is a network of one. */
export function normalNetwork(text: string): string | undefined {
  const [, written = "", prefix] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const address = normalAddress(written);
  if (address === undefined) return undefined;
  const [family, width] = address.includes(":") ? [ipaddr.IPv6, 128] : [ipaddr.IPv4, 32];
  const skipped = width === 32 && written.includes(":") ? MAPPED_PREFIX_BITS : 0;
  const bits = prefix === undefined ? width : Number(prefix) - skipped;
  if (bits < 0 || bits > width) return undefined;
  const base = family.networkAddressFromCIDR(`${address}/${bits}`);
  return `${base instanceof ipaddr.IPv6 ? base.toRFC5952String() : base.toString()}/${bits}`;
}

/** Whether the CIDR `entry` holds all of `other`, which is a CIDR or an address. Both are normal. */
export function networkCovers(entry: string, other: string): boolean {
  const [base, bits] = ipaddr.parseCIDR(entry);
  const [address, otherBits] = other.includes("/") ? ipaddr.parseCIDR(other) : [ipaddr.parse(other), bits];
  return address.kind() === base.kind() && otherBits >= bits && address.match(base, bits);
}

/** Whether a normal entry of either list stands for loopback and nothing else. `*` and `0.0.0.0/0` do not. */
export function namesLoopback(entry: string): boolean {
  if (entry === "localhost") return true;
  const network = normalNetwork(entry);
  return network !== undefined && (networkCovers("127.0.0.0/8", network) || network === "::1/128");
}
