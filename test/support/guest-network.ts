import type { Socket } from "node:net";
import { afterAll, afterEach } from "@jest/globals";
import type { GuestNetwork, Injection } from "../../agent/plugins/network/contract.ts";
import { openNetwork } from "../../agent/plugins/network/network.ts";
import { sendDatagram } from "../../agent/plugins/network/udp.ts";
import { dialSocket } from "../../agent/probes/connect.ts";
import { Listeners } from "../../cli/demo/servers/listeners.ts";
import type { Grant } from "../../shared/contracts/plugin-grant.ts";

export const V4 = "127.0.0.1";

export type Setting = Readonly<{
  grant?: Partial<Grant>;
  injection?: Injection;
  timeoutMs?: number;
  /** The name server. By default every name is 127.0.0.1. */
  answer?: (name: string) => string[] | Promise<string[]>;
}>;

export type Watched = Readonly<{
  network: GuestNetwork;
  resolved: string[];
  /** Each address that a connection or a datagram was meant for. */
  dialled: string[];
  sockets: Socket[];
}>;

/**
 * Networks that last as long as a test. Whatever the guard decides, no name server is asked, and only the test
 * file's own servers are dialled: any other address is recorded, and refuses.
 */
export function guestNetworks(): { listeners: Listeners; open: (setting?: Setting) => Watched } {
  const listeners = new Listeners();
  const networks: GuestNetwork[] = [];
  afterEach(() => networks.splice(0).forEach((network) => network.close()));
  afterAll(() => listeners.close());
  // Ports that a test names without listening on them are all below the kernel's own range.
  const isOurs = (address: string, port: number): boolean => address === V4 && port > 1023;

  function open({ grant, injection, timeoutMs = 60_000, answer = () => [V4] }: Setting = {}): Watched {
    const seen = { resolved: [] as string[], dialled: [] as string[], sockets: [] as Socket[] };
    const granted: Grant = {
      capabilities: [],
      allowed_domains: ["*.test", V4],
      allowed_networks: [`${V4}/32`],
      allowed_ports: null,
      memory_mb: 1,
      cpu_ms: 1,
      max_open_connections: 8,
      ...grant,
    };
    const network = openNetwork(
      { grant: granted, timeoutMs, injection },
      {
        async resolve(_run, name) {
          seen.resolved.push(name);
          return answer(name);
        },
        dial(attempt) {
          seen.dialled.push(attempt.address);
          if (!isOurs(attempt.address, attempt.port)) {
            queueMicrotask(() => attempt.onError({ code: "ECONNREFUSED" }));
            return () => undefined;
          }
          return dialSocket({
            ...attempt,
            onConnect(socket, connectMs) {
              seen.sockets.push(socket);
              attempt.onConnect(socket, connectMs);
            },
          });
        },
        async sendDatagram(run, address, port, data) {
          seen.dialled.push(address);
          if (isOurs(address, port)) await sendDatagram(run, address, port, data);
        },
      },
    );
    networks.push(network);
    return { network, ...seen };
  }
  return { listeners, open };
}

export function json(value: unknown): Buffer {
  return Buffer.from(JSON.stringify(value));
}

/** Bytes as text, and a code as it is. */
export function textOf(answer: Uint8Array | number): string | number {
  return typeof answer === "number" ? answer : Buffer.from(answer).toString();
}
