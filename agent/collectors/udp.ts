import { createSocket, type RemoteInfo, type Socket } from "node:dgram";
import { once } from "node:events";
import type { ListenAddress } from "../../shared/listen.ts";
import type { Bound } from "./collector.ts";

/** Linux caps it at `net.core.rmem_max`. Other systems refuse what they find too large. */
export const WANTED_BUFFER_BYTES = [32, 6, 1].map((mib) => mib * 1024 * 1024);

export async function bindUdp(
  { host, port }: ListenAddress,
  receive: (datagram: Buffer, from: RemoteInfo, socket: Socket) => void,
): Promise<Bound> {
  const socket = createSocket(host.includes(":") ? "udp6" : "udp4");
  socket.on("message", (datagram, from) => receive(datagram, from, socket));
  try {
    await once(socket.bind({ address: host, port, exclusive: true }), "listening");
  } catch (error) {
    socket.close();
    throw error;
  }
  // An answer that cannot be sent is as one that was lost.
  socket.on("error", () => undefined);
  WANTED_BUFFER_BYTES.some((bytes) => {
    try {
      socket.setRecvBufferSize(bytes);
      return true;
    } catch {
      return false;
    }
  });
  return {
    port: socket.address().port,
    bufferBytes: socket.getRecvBufferSize(),
    close: () => new Promise((closed) => socket.close(closed)),
  };
}
