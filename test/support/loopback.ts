import { once } from "node:events";
import { createServer, type AddressInfo, type Server } from "node:net";

/** Listens on a free port of 127.0.0.1. By default it hangs up on every caller. */
export async function onLoopback(server: Server = createServer((socket) => socket.destroy())) {
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return { port: (server.address() as AddressInfo).port, close: () => void server.close() };
}

/** A port that was just ours, and now refuses connections. */
export async function closedPort(): Promise<number> {
  const { port, close } = await onLoopback();
  close();
  return port;
}
