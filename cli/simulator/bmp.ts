import ipaddr from "ipaddr.js";

// Messages of the BGP Monitoring Protocol (RFC 7854), as a router sends them.

const uint = (size: number, value: number): Buffer =>
  Buffer.from(value.toString(16).padStart(2 * size, "0"), "hex");
const join = (...parts: (Buffer | number[])[]): Buffer =>
  Buffer.concat(parts.map((part) => Buffer.from(part)));
const sized = (size: number, body: Buffer): Buffer => join(uint(size, body.length), body);
export const ip = (text: string): Buffer => Buffer.from(ipaddr.parse(text).toByteArray());

export function prefix(cidr: string, pathId?: number): Buffer {
  const [address = "", bits] = cidr.split("/");
  return join(
    pathId === undefined ? [] : uint(4, pathId),
    [Number(bits)],
    ip(address).subarray(0, Math.ceil(Number(bits) / 8)),
  );
}

export const attribute = (type: number, ...value: (Buffer | number[])[]): Buffer =>
  join([0x50, type], sized(2, join(...value)));
export const numbers = (size: number, ...values: number[]): Buffer =>
  join(...values.map((value) => uint(size, value)));
/** Type 2 is a sequence, and 1 a set. */
export const segment = (type: number, size: number, ...asns: number[]): Buffer =>
  join([type, asns.length], numbers(size, ...asns));

const bgp = (type: number, body: Buffer): Buffer =>
  join(Buffer.alloc(16, 0xff), uint(2, 19 + body.length), [type], body);
const message = (type: number, body: Buffer): Buffer => join([3], uint(4, 6 + body.length), [type], body);

const PEER_ASN = 64_501;

export type Peer = {
  type?: number;
  flags?: number;
  address?: string;
  distinguisher?: string;
  asn?: number;
  seconds?: number;
};

function peerHeader({
  type = 0,
  flags = 0,
  address = "198.51.100.2",
  distinguisher = "00".repeat(8),
  asn = PEER_ASN,
  seconds = 1_700_000_000,
}: Peer): Buffer {
  const padded = join(Buffer.alloc(16), ip(address)).subarray(-16);
  const start = join(
    [type, flags | (address.includes(":") ? 0x80 : 0)],
    Buffer.from(distinguisher, "hex"),
    padded,
  );
  return join(start, uint(4, asn), ip("198.51.100.2"), numbers(4, seconds, 250_000));
}

function open(asn: number, addPath: number): Buffer {
  const capabilities = join([65, 4], uint(4, asn), addPath ? [69, 4, 0, 1, 1, addPath] : []);
  return bgp(
    1,
    join([4], numbers(2, 23_456, 90), ip("198.51.100.1"), sized(1, join([2], sized(1, capabilities)))),
  );
}

export const initiation = (name: string): Buffer =>
  message(4, join([0, 1], sized(2, Buffer.from("a router")), [0, 2], sized(2, Buffer.from(name))));
export const statistics = (): Buffer => message(1, join(peerHeader({}), uint(4, 0)));

export const peerUp = (peer: Peer = {}, [sent, received]: readonly [number, number] = [0, 0]): Buffer =>
  message(
    3,
    join(peerHeader(peer), Buffer.alloc(20), open(4_200_000_000, sent), open(peer.asn ?? PEER_ASN, received)),
  );

export const peerDown = (reason: number, notification?: number[]): Buffer =>
  message(2, join(peerHeader({}), [reason], notification ? bgp(3, join(notification)) : []));

export function update(
  parts: { withdrawn?: Buffer[]; attributes?: Buffer[]; announced?: Buffer[] },
  peer: Peer = {},
): Buffer {
  const { withdrawn = [], attributes = [], announced = [] } = parts;
  const body = join(sized(2, join(...withdrawn)), sized(2, join(...attributes)), ...announced);
  return message(0, join(peerHeader(peer), bgp(2, body)));
}
