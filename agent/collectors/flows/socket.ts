import { isIPv4 } from "node:net";
import { endianness } from "node:os";
import type { ListenAddress } from "../../../shared/listen.ts";
import { DatagramBatch } from "../../probes/datagram-batch.ts";
import type { Libc } from "../../probes/libc.ts";
import {
  CLOEXEC,
  IP_FAMILIES,
  NONBLOCK,
  PORT_AT,
  SOCKADDR_SIZE,
  SOCK_DGRAM,
  SOL_SOCKET,
  SO_RCVBUF,
} from "../../probes/linux.ts";
import { WANTED_BUFFER_BYTES } from "../udp.ts";
import { addressText } from "./address-text.ts";

// Linux's own UDP sockets. Unlike Node's, one thread can open them and another read them.

const MAX_DATAGRAM_BYTES = 65_536;
/** Of one socket in a row, so that a flood leaves time for the others and for requests. */
const MAX_BATCHES = 16;

export type FlowSocket = Readonly<{ fd: number; version: 4 | 6; port: number; bufferBytes: number }>;

/** Undefined unless `host` is a plain address. Throws the system's error. */
export function openSocket(libc: Libc, { host, port }: ListenAddress): FlowSocket | undefined {
  const version = isIPv4(host) ? 4 : 6;
  const { domain, addressAt } = IP_FAMILIES[version];
  const address = Buffer.alloc(SOCKADDR_SIZE);
  address[`writeUInt16${endianness()}`](domain);
  address.writeUInt16BE(port, PORT_AT);
  if (libc.inetPton(domain, host, address.subarray(addressAt)) !== 1) return undefined;

  const fd = libc.socket(domain, SOCK_DGRAM | NONBLOCK | CLOEXEC, 0);
  if (fd < 0) throw libc.error();
  const bufferBytes = Uint32Array.from(WANTED_BUFFER_BYTES.slice(0, 1));
  libc.setsockopt(fd, SOL_SOCKET, SO_RCVBUF, bufferBytes, 4);
  if (libc.bind(fd, address, address.length) < 0) {
    const error = libc.error();
    libc.close(fd);
    throw error;
  }
  libc.getsockopt(fd, SOL_SOCKET, SO_RCVBUF, bufferBytes, Uint32Array.of(4));
  libc.getsockname(fd, address, Uint32Array.of(SOCKADDR_SIZE));
  return { fd, version, port: address.readUInt16BE(PORT_AT), bufferBytes: bufferBytes[0] ?? 0 };
}

/** `datagram` holds only during the call. */
export type Take = (datagram: Uint8Array, address: string, port: number) => void;

/** Reads until it is closed, and then what still waits. */
export function readSocket(libc: Libc, { fd, version }: FlowSocket, take: Take): { close(): void } {
  const batch = new DatagramBatch(libc, MAX_DATAGRAM_BYTES);
  const { memory } = batch;
  const view = new DataView(memory.buffer, memory.byteOffset, memory.length);
  const { addressAt, addressSize } = IP_FAMILIES[version];
  const last = { words: new Int32Array(addressSize / 4), text: "0.0.0.0" };
  let isClosed = false;

  /** Spelling an address costs more than decoding ten flows, and datagrams come in runs. */
  function senderOf(at: number): string {
    if (last.words.every((word, index) => word === view.getInt32(at + 4 * index))) return last.text;
    last.words.forEach((_, index) => (last.words[index] = view.getInt32(at + 4 * index)));
    return (last.text = addressText(view, at, addressSize) ?? "0.0.0.0");
  }

  function read(): void {
    for (let batches = 0; batches < MAX_BATCHES && !isClosed; batches++) {
      const [received, isFull] = batch.receive(fd);
      for (const { senderAt, packetAt, packetBytes } of received) {
        const datagram = new Uint8Array(memory.buffer, memory.byteOffset + packetAt, packetBytes);
        take(datagram, senderOf(senderAt + addressAt), view.getUint16(senderAt + PORT_AT));
      }
      if (!isFull) return;
    }
  }

  const watcher = libc.watch(fd, read);
  return {
    close() {
      read();
      isClosed = true;
      watcher.close();
    },
  };
}
