import { IPV4_MARK } from "../../../shared/flows/block.ts";

// The one flow that is being decoded. Every decoder fills it in and has it copied to the columns, so a flow never
// becomes an object. Zero is "not given".

/** The places in `numbers`. */
export const N = {
  endTime: 0,
  duration: 1,
  srcPort: 2,
  dstPort: 3,
  natSrcPort: 4,
  natDstPort: 5,
  protocol: 6,
  tos: 7,
  tcpFlags: 8,
  icmp: 9,
  firewallEvent: 10,
  srcMask: 11,
  dstMask: 12,
  vlan: 13,
  innerVlan: 14,
  mplsLabel: 15,
  srcMac: 16,
  dstMac: 17,
  inIf: 18,
  outIf: 19,
  srcAs: 20,
  dstAs: 21,
  samplingRate: 22,
  bytes: 23,
  packets: 24,
  reverseBytes: 25,
  reversePackets: 26,
  // The rest only serve to work out those above.
  startTime: 27,
  startUptime: 28,
  endUptime: 29,
  startAgo: 30,
  endAgo: 31,
  bootTime: 32,
  icmpType: 33,
  icmpCode: 34,
  frameSize: 35,
  ipLength: 36,
  sampler: 37,
  takenInRow: 38,
  skippedInRow: 39,
  takenOfPopulation: 40,
  population: 41,
  probability: 42,
} as const;

/** The places in `addresses`, each of four words. */
export const A = { src: 0, dst: 4, nextHop: 8, natSrc: 12, natDst: 16 } as const;

const [NUMBERS, WORDS] = [Object.keys(N).length, 4 * Object.keys(A).length];
const record = new Float64Array(4 * Math.ceil((NUMBERS + WORDS / 2) / 4));
export const numbers = record.subarray(0, NUMBERS);
/** In network order. */
export const addresses = new Int32Array(record.buffer, numbers.byteLength, WORDS);

/** A datagram that contradicts itself. Nothing of it is stored. */
export class BadDatagram extends Error {}

export function clear(): void {
  // For so few, a call of `fill` takes longer.
  for (let place = 0; place < record.length; place += 4)
    record[place] = record[place + 1] = record[place + 2] = record[place + 3] = 0;
}

export function get(place: number): number {
  return numbers[place] ?? 0;
}

/** Of two values for one thing, such as an outer and an inner header's, the first stays. */
export function put(place: number, value: number): void {
  if (numbers[place] === 0) numbers[place] = value;
}

/** `0.0.0.0` counts as none, as exporters fill the family that a flow does not have with zeros. */
export function hasAddress(place: number): boolean {
  const third = addresses[place + 2];
  return (
    addresses[place + 3] !== 0 ||
    addresses[place] !== 0 ||
    addresses[place + 1] !== 0 ||
    (third !== 0 && third !== IPV4_MARK)
  );
}

export function putIpv4(place: number, view: DataView, at: number): void {
  if (hasAddress(place)) return;
  const address = view.getInt32(at, true);
  // Only an endpoint can really be 0.0.0.0.
  if (address === 0 && place > A.dst) return;
  addresses[place + 2] = IPV4_MARK;
  addresses[place + 3] = address;
}

export function putIpv6(place: number, view: DataView, at: number): void {
  if (hasAddress(place)) return;
  const wasIpv4 = addresses[place + 2] === IPV4_MARK;
  for (let word = 0; word < 4; word++) addresses[place + word] = view.getInt32(at + 4 * word, true);
  if (wasIpv4 && !hasAddress(place)) addresses[place + 2] = IPV4_MARK;
}

/** Big-endian, of any length up to 8. Exact up to 2^53. */
export function readUnsigned(view: DataView, at: number, length: number): number {
  if (length === 4) return view.getUint32(at);
  if (length === 1) return view.getUint8(at);
  if (length === 2) return view.getUint16(at);
  if (length === 8) return view.getUint32(at) * 2 ** 32 + view.getUint32(at + 4);
  let value = 0;
  for (let index = 0; index < length; index++) value = value * 256 + view.getUint8(at + index);
  return value;
}

/** For two readings of a clock in milliseconds that starts over at 2^32: negative if `later` is earlier. */
export function uptimeBetween(earlier: number, later: number): number {
  return (later - earlier) | 0;
}
