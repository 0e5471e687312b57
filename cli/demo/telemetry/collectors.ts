import { createSocket, type Socket } from "node:dgram";
import { once } from "node:events";
import { connect, type Socket as Connection } from "node:net";
import snmp, { type Varbind } from "net-snmp";
import { getOrAdd } from "../../../shared/collections.ts";
import type { CollectorName } from "../../../shared/contracts/collector-problems.ts";

export type Ports = Readonly<Partial<Record<CollectorName, number>>>;

/** The only address that the demo sends to. */
export const COLLECTOR_HOST = "127.0.0.1";
const POST_TIMEOUT_MS = 5000;

/** Where the site's devices send. As from real ones, what cannot be delivered is lost without a word. */
export class Collectors {
  /** Nothing is sent to a collector until its port is here. */
  ports: Ports = {};
  readonly #sockets = new Map<string, Socket>();
  #monitored: Connection | undefined;

  send(collector: "flows" | "syslog", from: string, datagram: Buffer | string): void {
    const port = this.ports[collector];
    if (port === undefined) return;
    const open = (): Socket =>
      createSocket("udp4")
        .on("error", () => undefined)
        .bind(0, from)
        .unref();
    getOrAdd(this.#sockets, from, open).send(datagram, port, COLLECTOR_HOST);
  }

  trap(from: string, community: string, oid: string, variables: Varbind[]): void {
    const trapPort = this.ports.traps;
    if (trapPort === undefined) return;
    const options = { version: snmp.Version2c, sourceAddress: from, trapPort };
    const session = snmp.createSession(COLLECTOR_HOST, community, options);
    session.on("error", () => undefined);
    session.trap(oid, variables, () => session.close());
  }

  /** For the one router that speaks BMP. A new connection starts with `opening`. */
  monitor(from: string, opening: () => Buffer, messages: readonly Buffer[]): void {
    const port = this.ports.bmp;
    if (port === undefined) return;
    if (!this.#monitored?.writable) {
      this.#monitored = connect({ host: COLLECTOR_HOST, port, localAddress: from });
      this.#monitored
        .on("error", () => undefined)
        .unref()
        .resume()
        .write(opening());
    }
    for (const message of messages) this.#monitored.write(message);
  }

  post(signal: "traces" | "logs", body: object): void {
    if (this.ports.otlp === undefined) return;
    fetch(`http://${COLLECTOR_HOST}:${this.ports.otlp}/v1/${signal}`, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify(body),
      signal: AbortSignal.timeout(POST_TIMEOUT_MS),
    })
      .then((response) => response.arrayBuffer())
      .catch(() => undefined);
  }

  async close(): Promise<void> {
    this.ports = {};
    this.#monitored?.destroy();
    const sockets = [...this.#sockets.values()];
    this.#sockets.clear();
    await Promise.all(sockets.map((socket) => once(socket.close(), "close")));
  }
}
