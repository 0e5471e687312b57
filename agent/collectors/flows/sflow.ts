import { addressText } from "./address-text.ts";
import type { Exporter } from "./exporter.ts";
import { readEthernetFrame, readIpPacket, readMplsPacket } from "./frame.ts";
import { A, BadDatagram, N, clear, get, numbers, put, putIpv4, putIpv6, readUnsigned } from "./record.ts";
import type { Rows } from "./rows.ts";

// sFlow version 5, as sflow.org specifies it. Each format here is of enterprise 0.

const SAMPLE = { flow: 1, expandedFlow: 3 };
const RECORD = {
  header: 1,
  ethernet: 2,
  ipv4: 3,
  ipv6: 4,
  switch: 1001,
  router: 1002,
  gateway: 1003,
  nat: 1007,
  natPorts: 1020,
};
const HEADER = { ethernet: 1, ipv4: 11, ipv6: 12, mpls: 13 };
const ADDRESS_BYTES = [0, 4, 16];
/** The device itself, as the source or destination of a packet. */
const INTERNAL = 0x3fffffff;

/** Reads XDR up to `end`, which is that of the innermost structure. */
class Cursor {
  readonly view: DataView;
  at = 0;
  end: number;

  constructor(view: DataView) {
    this.view = view;
    this.end = view.byteLength;
  }

  /** Returns where they start. */
  skip(bytes: number): number {
    if (this.at + bytes > this.end) throw new BadDatagram("a part is longer than what holds it");
    this.at += bytes;
    return this.at - bytes;
  }

  word(): number {
    return this.view.getUint32(this.skip(4));
  }

  /** Starts on a structure that begins with its length. Returns the end to give `leave`. */
  enter(): number {
    const outer = this.end;
    const length = this.word();
    this.at = this.skip(length);
    this.end = this.at + length;
    return outer;
  }

  leave(outer: number): void {
    this.at = this.end;
    this.end = outer;
  }

  addressBytes(): number {
    const bytes = ADDRESS_BYTES[this.word()];
    if (bytes === undefined) throw new BadDatagram("an address is of no known family");
    return bytes;
  }

  /** Without a place, it is passed over. */
  address(place?: number, bytes = this.addressBytes()): void {
    const at = this.skip(bytes);
    if (place === undefined) return;
    if (bytes === 4) putIpv4(place, this.view, at);
    else if (bytes === 16) putIpv6(place, this.view, at);
  }
}

function readHeader(cursor: Cursor): void {
  const protocol = cursor.word();
  put(N.bytes, cursor.word());
  cursor.skip(4);
  const length = cursor.word();
  const at = cursor.skip(length);
  if (protocol === HEADER.ethernet) readEthernetFrame(cursor.view, at, at + length);
  else if (protocol === HEADER.ipv4 || protocol === HEADER.ipv6) readIpPacket(cursor.view, at, at + length);
  else if (protocol === HEADER.mpls) readMplsPacket(cursor.view, at, at + length);
}

function readIpData(cursor: Cursor, addressBytes: number): void {
  put(N.ipLength, cursor.word());
  put(N.protocol, cursor.word());
  cursor.address(A.src, addressBytes);
  cursor.address(A.dst, addressBytes);
  put(N.srcPort, cursor.word());
  put(N.dstPort, cursor.word());
  put(N.tcpFlags, cursor.word());
  put(N.tos, cursor.word());
}

/** The destination's AS is the last of the path, or the router's own if there is none. */
function readGateway(cursor: Cursor): void {
  cursor.address();
  const own = cursor.word();
  put(N.srcAs, cursor.word());
  cursor.skip(4);
  let last = own;
  for (let segments = cursor.word(); segments > 0; segments--) {
    cursor.skip(4);
    const length = cursor.word();
    const at = cursor.skip(4 * length);
    if (length > 0) last = cursor.view.getUint32(at + 4 * (length - 1));
  }
  put(N.dstAs, last);
}

function readRecord(cursor: Cursor, format: number): void {
  if (format === RECORD.header) readHeader(cursor);
  else if (format === RECORD.ipv4) readIpData(cursor, 4);
  else if (format === RECORD.ipv6) readIpData(cursor, 16);
  else if (format === RECORD.gateway) readGateway(cursor);
  else if (format === RECORD.ethernet) {
    put(N.frameSize, cursor.word());
    put(N.srcMac, readUnsigned(cursor.view, cursor.skip(8), 6));
    put(N.dstMac, readUnsigned(cursor.view, cursor.skip(8), 6));
  } else if (format === RECORD.switch) {
    const vlan = cursor.word();
    if (vlan < 0xfff) put(N.vlan, vlan);
  } else if (format === RECORD.router) {
    cursor.address(A.nextHop);
    put(N.srcMask, cursor.word());
    put(N.dstMask, cursor.word());
  } else if (format === RECORD.nat) {
    cursor.address(A.natSrc);
    cursor.address(A.natDst);
  } else if (format === RECORD.natPorts) {
    put(N.natSrcPort, cursor.word());
    put(N.natDstPort, cursor.word());
  }
}

/** 0 unless it is one ifIndex: a packet may also have been dropped, or sent to several. */
function readInterface(cursor: Cursor, isExpanded: boolean): number {
  const first = cursor.word();
  const index = isExpanded ? cursor.word() : first & INTERNAL;
  return (isExpanded ? first : first >>> 30) === 0 && index !== INTERNAL ? index : 0;
}

function readFlowSample(cursor: Cursor, isExpanded: boolean): void {
  clear();
  cursor.skip(isExpanded ? 12 : 8);
  numbers[N.samplingRate] = cursor.word();
  cursor.skip(8);
  numbers[N.inIf] = readInterface(cursor, isExpanded);
  numbers[N.outIf] = readInterface(cursor, isExpanded);
  for (let records = cursor.word(); records > 0; records--) {
    const format = cursor.word();
    const outer = cursor.enter();
    readRecord(cursor, format);
    cursor.leave(outer);
  }
  put(N.bytes, get(N.frameSize) || get(N.ipLength));
  numbers[N.packets] = 1;
}

export function decodeSflow(exporter: Exporter, view: DataView, rows: Rows): void {
  const cursor = new Cursor(view);
  cursor.skip(4);
  const addressBytes = cursor.addressBytes();
  const sampler = addressText(view, cursor.skip(addressBytes), addressBytes) ?? exporter.address;
  const [subAgent, sequence] = [cursor.word(), cursor.word()];
  cursor.skip(4);

  rows.begin(exporter.address, sampler, "sflow5", exporter.seenAt);
  for (let samples = cursor.word(); samples > 0; samples--) {
    const format = cursor.word();
    const outer = cursor.enter();
    if (format === SAMPLE.flow || format === SAMPLE.expandedFlow) {
      readFlowSample(cursor, format === SAMPLE.expandedFlow);
      exporter.state(get(N.samplingRate));
      rows.add();
    }
    cursor.leave(outer);
  }
  exporter.took("sflow5", rows.keep());
  exporter.follow(`${sampler} ${subAgent}`, sequence, 1, "datagram");
}
