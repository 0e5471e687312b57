import { Socket } from "node:net";
import { joinHostPort } from "../../shared/contracts/probes.ts";
import type { ProbeFailure } from "./finding.ts";
import type { Resolved } from "./names.ts";
import type { Run } from "./run.ts";
import { socketFailure } from "./socket-failure.ts";

export type Connection<Handle = Socket> = Readonly<{
  socket: Handle;
  /** For summaries: `db.example:5432 (192.0.2.10)`. */
  peer: string;
  connectMs: number;
}>;

export type Attempt<Handle> = Readonly<{
  address: string;
  port: number;
  onConnect: (socket: Handle, connectMs: number) => void;
  onError: (error: unknown) => void;
}>;

/** Starts one attempt, and gives the function that closes its socket. */
export type Dial<Handle> = (attempt: Attempt<Handle>) => () => void;

/** RFC 8305's head start for each address. */
const NEXT_ADDRESS_AFTER_MS = 250;

export const dialSocket: Dial<Socket> = ({ address, port, onConnect, onError }) => {
  const socket = new Socket().on("error", onError).on("connect", () => {
    // When nothing listens on a local port, the kernel may pick that very port as the source.
    if (socket.localPort === port && socket.localAddress === socket.remoteAddress) {
      // A reset leaves no TIME_WAIT that would keep the real server from its port.
      socket.resetAndDestroy();
      onError({ code: "ECONNREFUSED" });
    } else {
      onConnect(socket, performance.now() - startedAt);
    }
  });
  const startedAt = performance.now();
  socket.connect({ host: address, port });
  return () => socket.destroy();
};

/**
 * Connects to the first address that accepts; the run closes the socket. An earlier attempt stays
 * in the race, whereas `autoSelectFamily` would abandon it and so fail targets that are only far.
 */
export function connect<Handle>(
  run: Run,
  { host, addresses }: Resolved,
  port: number,
  dial: Dial<Handle>,
): Promise<Connection<Handle>> {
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
      const close = dial({
        address,
        port,
        onConnect(socket, connectMs) {
          if (connected) close();
          connected = true;
          resolve({ socket, peer, connectMs });
        },
        onError(error) {
          if (connected) return;
          const failure = socketFailure(error, peer, address);
          if (failures.push(failure) < addresses.length) attempt(started);
          // A refusal over IPv4 says more than that the agent has no IPv6.
          else reject(failures.find(({ status }) => status === "CRITICAL") ?? failure);
        },
      });
      run.defer(close);
      if (started < addresses.length) {
        run.after(Math.min(NEXT_ADDRESS_AFTER_MS, run.remainingMs / 2), () => attempt(index + 1));
      }
    }

    attempt(0);
  });
}
