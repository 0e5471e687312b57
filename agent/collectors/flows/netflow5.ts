import { IPV4_MARK } from "../../../shared/flows/block.ts";
import type { Exporter } from "./exporter.ts";
import { AT, STRIDE, writeWide } from "./planes.ts";
import { BadDatagram, uptimeBetween } from "./record.ts";
import type { Rows } from "./rows.ts";

const HEADER_BYTES = 24;
const RECORD_BYTES = 48;
/** The two bits above it give the mode, which Juniper leaves at "none" even when it samples. */
const SAMPLING_INTERVAL = 0x3fff;

function writeIpv4(words: Int32Array, at: number, address: number): void {
  words[at + 2 * STRIDE] = IPV4_MARK;
  words[at + 3 * STRIDE] = address;
}

export function decodeNetflow5(exporter: Exporter, port: number, view: DataView, rows: Rows): void {
  const count = view.getUint16(2);
  const length = HEADER_BYTES + count * RECORD_BYTES;
  if (view.byteLength !== length)
    throw new BadDatagram(`it has ${view.byteLength} bytes, but its count of records needs ${length}`);
  const uptime = view.getUint32(4);
  const exportedAt = view.getUint32(8) * 1000 + Math.floor(view.getUint32(12) / 1e6);
  const rate = view.getUint16(22) & SAMPLING_INTERVAL;

  rows.begin(exporter.address, exporter.address, "netflow5", exporter.seenAt);
  const { words } = rows;
  // Its layout is fixed, so it goes to the planes directly, in a third of the time that record.ts would take.
  for (let at = HEADER_BYTES; at < length; at += RECORD_BYTES) {
    const row = rows.next();
    const nextHop = view.getInt32(at + 8, true);
    const endUptime = view.getInt32(at + 28);
    writeIpv4(words, AT.src_ip + row, view.getInt32(at, true));
    writeIpv4(words, AT.dst_ip + row, view.getInt32(at + 4, true));
    if (nextHop !== 0) writeIpv4(words, AT.next_hop + row, nextHop);
    words[AT.in_if + row] = view.getUint16(at + 12);
    words[AT.out_if + row] = view.getUint16(at + 14);
    words[AT.packets + row] = view.getInt32(at + 16);
    words[AT.bytes + row] = view.getInt32(at + 20);
    words[AT.duration_ms + row] = Math.max(0, uptimeBetween(view.getInt32(at + 24), endUptime));
    writeWide(words, AT.end_time + row, Math.max(0, exportedAt - uptimeBetween(endUptime, uptime)));
    words[AT.src_port + row] = view.getUint16(at + 32);
    words[AT.dst_port + row] = view.getUint16(at + 34);
    words[AT.tcp_flags + row] = view.getUint8(at + 37);
    words[AT.protocol + row] = view.getUint8(at + 38);
    words[AT.tos + row] = view.getUint8(at + 39);
    words[AT.src_as + row] = view.getUint16(at + 40);
    words[AT.dst_as + row] = view.getUint16(at + 42);
    words[AT.src_mask + row] = view.getUint8(at + 44);
    words[AT.dst_mask + row] = view.getUint8(at + 45);
    words[AT.sampling_rate + row] = rate;
  }
  exporter.took("netflow5", rows.keep());
  exporter.state(rate);
  exporter.checkClock(exportedAt);
  exporter.follow(`${port} engine ${view.getUint16(20)}`, view.getUint32(16), count, "flow");
}
