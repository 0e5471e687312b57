import { createServer as createHttpServer, type RequestListener } from "node:http";
import { createServer as createHttpsServer } from "node:https";
import { createServer as createTcpServer } from "node:net";
import { createServer as createTlsServer } from "node:tls";
import type { Answer } from "dns-packet";
import type { Issuer } from "../../shared/certificates.ts";
import { joinHostPort } from "../../shared/contracts/probes.ts";
import { createIdentity, type Identity } from "./servers/authority.ts";
import { serveZone } from "./servers/dns.ts";
import { closedPort, type Endpoint, type Listeners } from "./servers/listeners.ts";
import { around } from "./servers/pace.ts";
import { servePages, type Pages } from "./servers/web.ts";

type TlsTarget = Endpoint & Readonly<{ server_name: string; ca: string }>;
type HttpsTarget = Readonly<{ url: string; headers: { Host: string }; ca: string }>;

/** A simulated machine. Each method starts a server on it, and gives the fields that aim a check there. */
export class Host {
  readonly name: string;
  readonly address: string;
  readonly #listeners: Listeners;
  readonly #authority: Issuer;

  constructor(name: string, address: string, listeners: Listeners, authority: Issuer) {
    this.name = name;
    this.address = address;
    this.#listeners = listeners;
    this.#authority = authority;
  }

  tcp(greeting = ""): Promise<Endpoint> {
    return this.#listeners.tcp(
      this.address,
      createTcpServer((socket) => socket.resume().end(greeting)),
    );
  }

  closedPort(): Promise<Endpoint> {
    return closedPort(this.address);
  }

  async tls(certificateDays: number): Promise<TlsTarget> {
    const server = createTlsServer(await this.#identity(certificateDays), (socket) => {
      socket.on("error", () => socket.destroy()).resume();
    });
    return this.#tlsTarget(await this.#listeners.tcp(this.address, server));
  }

  async http(pages: Pages): Promise<(path: string) => { url: string }> {
    const { host, port } = await this.#listeners.tcp(this.address, createHttpServer(servePages(pages)));
    return (path) => ({ url: `http://${joinHostPort(host, port)}${path}` });
  }

  /** The URL holds the address and a header the name, so that no real resolver is ever asked. */
  async https(
    certificateDays: number,
    pages: Pages,
  ): Promise<{ page: (path: string) => HttpsTarget; tls: TlsTarget }> {
    const server = createHttpsServer(await this.#identity(certificateDays), servePages(pages));
    const tls = this.#tlsTarget(await this.#listeners.tcp(this.address, server));
    const origin = `https://${joinHostPort(tls.host, tls.port)}`;
    return { page: (path) => ({ url: origin + path, headers: { Host: this.name }, ca: tls.ca }), tls };
  }

  async api(certificateDays: number, answer: RequestListener): Promise<{ url: string; ca: string }> {
    const server = createHttpsServer(await this.#identity(certificateDays), answer);
    const { host, port } = await this.#listeners.tcp(this.address, server);
    return { url: `https://${joinHostPort(host, port)}`, ca: this.#authority.certificate };
  }

  async dns(typicalMs: number, zone: readonly Answer[]): Promise<{ server: string; port: number }> {
    const socket = await this.#listeners.udp(this.address);
    serveZone(socket, zone, around(typicalMs));
    return { server: this.address, port: socket.address().port };
  }

  #identity(days: number): Promise<Identity> {
    return createIdentity(this.#authority, [this.name, this.address], days);
  }

  #tlsTarget(endpoint: Endpoint): TlsTarget {
    return { ...endpoint, server_name: this.name, ca: this.#authority.certificate };
  }
}
