import type { ListenAddress } from "../../../shared/listen.ts";
import { loadLibc, type Libc } from "../../probes/libc.ts";
import type { Bound } from "../collector.ts";
import { bindUdp } from "../udp.ts";
import { openSocket } from "./socket.ts";
import type { FlowThread } from "./thread.ts";

function findLibc(): Libc | undefined {
  try {
    return loadLibc();
  } catch {
    return undefined;
  }
}

/** On other systems, and for a host's name. It is slower, as each datagram passes through this thread. */
function bindThroughNode(address: ListenAddress, thread: FlowThread): Promise<Bound> {
  return bindUdp(address, (datagram, { address: from, port }) => thread.pass({ datagram, from, port }));
}

/** The socket goes to the thread with its first datagram, which waits in the kernel meanwhile. */
export async function bindFlows(address: ListenAddress, thread: FlowThread): Promise<Bound> {
  const libc = findLibc();
  const socket = libc && openSocket(libc, address);
  if (!socket) return bindThroughNode(address, thread);

  let state: "waiting" | "read" | "closed" = "waiting";
  const watcher = libc.watch(socket.fd, () => {
    if (state !== "waiting") return;
    state = "read";
    watcher.close();
    void thread.ask("read", socket);
  });
  return {
    port: socket.port,
    bufferBytes: socket.bufferBytes,
    async close() {
      const wasRead = state === "read";
      state = "closed";
      if (wasRead) await thread.ask("close", socket.fd);
      else watcher.close();
      libc.close(socket.fd);
    },
  };
}
