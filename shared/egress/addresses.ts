import ipaddr from "ipaddr.js";

type Address = ipaddr.IPv4 | ipaddr.IPv6;
export type Network = readonly [base: Address, bits: number];

const GUARDED: Readonly<Partial<Record<string, string>>> = {
  loopback: "a loopback",
  linkLocal: "a link-local",
  unspecified: "an unspecified",
  multicast: "a multicast",
  broadcast: "a broadcast",
};

/** IPv6 forms whose last 32 bits are the IPv4 address that is reached: mapped, translated, NAT64 and compatible. */
const CARRIERS = ["::ffff:0:0/96", "::ffff:0:0:0/96", "64:ff9b::/96", "64:ff9b:1::/96", "::/96"].map((cidr) =>
  ipaddr.parseCIDR(cidr),
);

/** The metadata services that are outside the link-local ranges: AWS's and Google's for IPv6, and Alibaba's. */
const METADATA = ["fd00:ec2::254", "fd20:ce::254", "100.100.100.200"];

export function isWithin(address: Address, [base, bits]: Network): boolean {
  return address.kind() === base.kind() && address.match(base, bits);
}

function reached(address: Address): Address {
  const carries = CARRIERS.some((carrier) => isWithin(address, carrier));
  return carries && address.range() !== "loopback" && address.range() !== "unspecified"
    ? ipaddr.fromByteArray(address.toByteArray().slice(-4))
    : address;
}

export function networkOf(text: string): Network {
  if (text.includes("/")) return ipaddr.parseCIDR(text);
  const address = ipaddr.process(text);
  return [address, address.toByteArray().length * 8];
}

export type Classified = Readonly<{
  given: Address;
  /** The IPv4 address that `given` carries, or else `given`. */
  address: Address;
  /** Such as "a link-local"; unset for an ordinary address. */
  kind: string | undefined;
}>;

export function classify(text: string): Classified {
  const given = ipaddr.parse(text.replace(/%.*/, ""));
  const address = reached(given);
  const kind = METADATA.includes(address.toString()) ? "a cloud metadata" : GUARDED[address.range()];
  return { given, address, kind };
}

/** Says why the core may not connect to an address; undefined if it may. */
export type AddressGuard = (address: string) => string | undefined;

/** `allowed` holds addresses and CIDRs. */
export function addressGuard(allowed: readonly string[]): AddressGuard {
  const networks = allowed.map(networkOf);
  return (text) => {
    const { given, address, kind } = classify(text);
    if (kind === undefined) return undefined;
    if (networks.some((network) => isWithin(address, network) || isWithin(given, network))) return undefined;
    const cidr = `${address.toString()}/${address.toByteArray().length * 8}`;
    return `${kind} address, which the core does not call unless ROOKERY_EGRESS_ALLOW names it (${cidr})`;
  };
}
