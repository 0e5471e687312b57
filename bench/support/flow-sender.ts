// An exporter at a steady rate: `flow-sender.ts v5|ipfix PORT FLOWS_PER_SECOND SECONDS`.
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { ipfix, type Template } from "../../cli/simulator/flows/netflow.ts";
import { pause } from "../../shared/loops.ts";
import { Traffic } from "./traffic.ts";

const [protocol, ...numbers] = process.argv.slice(2);
const [port = 0, rate = 0, seconds = 0] = numbers.map(Number);
const isIpfix = protocol === "ipfix";

/** What a router commonly exports. Either protocol fills a datagram of about 1,460 bytes. */
const TEMPLATE: Template = {
  id: 256,
  fields: [
    [8, 4],
    [12, 4],
    [15, 4],
    [10, 4],
    [14, 4],
    [2, 8],
    [1, 8],
    [152, 8],
    [153, 8],
    [7, 2],
    [11, 2],
    [6, 1],
    [4, 1],
    [5, 1],
    [16, 4],
    [17, 4],
    [9, 1],
    [13, 1],
  ],
};
const { perDatagram, headerBytes, recordBytes } = isIpfix
  ? { perDatagram: 20, headerBytes: 20, recordBytes: 69 }
  : { perDatagram: 30, headerBytes: 24, recordBytes: 48 };
const UPTIME_AT_START = 86_400_000;

const flow = new Traffic(isIpfix ? 2 : 1);

function writeV5(view: DataView, at: number, uptime: number): void {
  view.setUint16(at + 12, flow.inIf);
  view.setUint16(at + 14, flow.outIf);
  view.setUint32(at + 16, flow.packets);
  view.setUint32(at + 20, flow.bytes);
  view.setUint32(at + 24, uptime - flow.endedAgoMs - flow.durationMs);
  view.setUint32(at + 28, uptime - flow.endedAgoMs);
  view.setUint16(at + 32, flow.srcPort);
  view.setUint16(at + 34, flow.dstPort);
  view.setUint16(at + 36, flow.tcpFlags);
  view.setUint16(at + 38, flow.protocol << 8);
  view.setUint16(at + 40, flow.srcAs);
  view.setUint16(at + 42, flow.dstAs);
  view.setUint32(at + 44, flow.srcAs === 0 ? 0x18140000 : 0x14180000);
}

function setWide(view: DataView, at: number, value: number): void {
  view.setUint32(at, value / 2 ** 32);
  view.setUint32(at + 4, value);
}

function writeIpfix(view: DataView, at: number, now: number): void {
  view.setUint32(at + 12, flow.inIf);
  view.setUint32(at + 16, flow.outIf);
  setWide(view, at + 20, flow.packets);
  setWide(view, at + 28, flow.bytes);
  setWide(view, at + 36, now - flow.endedAgoMs - flow.durationMs);
  setWide(view, at + 44, now - flow.endedAgoMs);
  view.setUint16(at + 52, flow.srcPort);
  view.setUint16(at + 54, flow.dstPort);
  view.setUint32(at + 56, (flow.tcpFlags << 24) | (flow.protocol << 16));
  view.setUint32(at + 59, flow.srcAs);
  view.setUint32(at + 63, flow.dstAs);
  view.setUint16(at + 67, flow.srcAs === 0 ? 0x1814 : 0x1418);
}

// They are made beforehand, so that the sender takes as little of the two cores as it can.
const count = Math.ceil((rate * seconds) / perDatagram);
const datagramBytes = headerBytes + perDatagram * recordBytes;
const all = Buffer.alloc(count * datagramBytes);
const view = new DataView(all.buffer);
const madeAt = Date.now();
let bytes = 0;
for (let index = 0; index < count; index++) {
  const [start, sinceMs] = [index * datagramBytes, Math.floor((1000 * index * perDatagram) / rate)];
  const time = Math.floor((madeAt + sinceMs) / 1000);
  const header = isIpfix
    ? [0xa0000 + datagramBytes, time, index * perDatagram, 0, (TEMPLATE.id << 16) + datagramBytes - 16]
    : [
        0x50000 + perDatagram,
        UPTIME_AT_START + sinceMs,
        time,
        ((madeAt + sinceMs) % 1000) * 1e6,
        index * perDatagram,
      ];
  header.forEach((word, place) => view.setUint32(start + 4 * place, word));
  for (let at = start + headerBytes; at < start + datagramBytes; at += recordBytes) {
    flow.next();
    view.setUint32(at, flow.src);
    view.setUint32(at + 4, flow.dst);
    view.setUint32(at + 8, flow.nextHop);
    if (isIpfix) writeIpfix(view, at, madeAt + sinceMs);
    else writeV5(view, at, UPTIME_AT_START + sinceMs);
    bytes += flow.bytes;
  }
}

const socket = createSocket("udp4");
socket.connect(port, "127.0.0.1");
await once(socket, "connect");
process.stdout.write(`sending ${count * perDatagram} flows of ${bytes} bytes\n`);
if (isIpfix) socket.send(ipfix([TEMPLATE]));

const began = performance.now();
for (let sent = 0; sent < count;) {
  const due = Math.min(count, ((performance.now() - began) * rate) / 1000 / perDatagram);
  for (; sent < due; sent++) socket.send(all, sent * datagramBytes, datagramBytes);
  await pause(1);
}
socket.close();
