import { Socket } from "node:net";
import { joinHostPort } from "../../shared/contracts/probes.ts";
import type { ProbeFailure } from "./finding.ts";
import type { Resolved } from "./names.ts";
import type { Run } from "./run.ts";
import { socketFailure } from "./socket-failure.ts";

export type Connection = Readonly<{
  socket: Socket;
  /** For summaries: `db.example:5432 (192.0.2.10)`. */
  peer: string;
  connectMs: number;
}>;

/** RFC 8305's head start for each address. */
const NEXT_ADDRESS_AFTER_MS = 250;

/** When nothing listens on a local port, the kernel may pick that very port as the source. */
function isConnectedToItself(socket: Socket, port: number): boolean {
  return socket.localPort === port && socket.localAddress === socket.remoteAddress;
}

/**
 * Connects to the first address that accepts; the run closes the socket. An earlier attempt stays
 * in the race, whereas `autoSelectFamily` would abandon it and so fail targets that are only far.
 */
export function connect(run: Run, { host, addresses }: Resolved, port: number): Promise<Connection> {
  const target = joinHostPort(host, port);
  run.waiting = `connecting to ${target}`;

  return new Promise((resolve, reject) => {
    const failures: ProbeFailure[] = [];
    let started = 0;
    let connected = false;

    function attempt(index: number): void {
      const address = addresses[index];
      if (address === undefined || index < started || connected || run.ended) return;
      started++;

      const peer = address === host ? target : `${target} (${address})`;
      const socket = new Socket();
      run.defer(() => socket.destroy());

      const onError = (error: unknown): void => {
        if (connected) return;
        const failure = socketFailure(error, peer, address);
        if (failures.push(failure) < addresses.length) attempt(started);
        // A refusal over IPv4 says more than that the agent has no IPv6.
        else reject(failures.find(({ status }) => status === "CRITICAL") ?? failure);
      };
      socket.on("error", onError);
      socket.on("connect", () => {
        const connectMs = performance.now() - startedAt;
        if (connected) {
          socket.destroy();
        } else if (isConnectedToItself(socket, port)) {
          // A reset leaves no TIME_WAIT that would keep the real server from its port.
          socket.resetAndDestroy();
          onError({ code: "ECONNREFUSED" });
        } else {
          connected = true;
          resolve({ socket, peer, connectMs });
        }
      });

      const startedAt = performance.now();
      socket.connect({ host: address, port });
      if (started < addresses.length) {
        run.after(Math.min(NEXT_ADDRESS_AFTER_MS, run.remainingMs / 2), () => attempt(index + 1));
      }
    }

    attempt(0);
  });
}
