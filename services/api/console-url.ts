import { isIPv6 } from "node:net";
import type { FastifyInstance, FastifyRequest } from "fastify";
import { isLoopbackHost } from "../../shared/contracts/sign-in-providers.ts";
import { plainAddress } from "../../shared/plain-address.ts";

declare module "fastify" {
  interface FastifyRequest {
    /** The origin at which people reach the console, if that is known for sure. */
    readonly consoleUrl: string | undefined;
  }
}

/** From the socket. The Host header, which anyone can write, only chooses between two names of this machine. */
function loopbackUrlOf({ socket, headers }: FastifyRequest): string | undefined {
  const address = plainAddress(socket.localAddress);
  const host = isIPv6(address) ? `[${address}]` : address;
  if (!isLoopbackHost(host)) return undefined;
  const name = /^localhost(:|$)/.test(headers.host ?? "") ? "localhost" : host;
  return new URL(`http://${name}:${socket.localPort ?? 80}`).origin;
}

export function addConsoleUrl(app: FastifyInstance, publicUrl: string | undefined): void {
  const origin = publicUrl && new URL(publicUrl).origin;
  app.decorateRequest("consoleUrl", {
    getter() {
      return origin ?? loopbackUrlOf(this);
    },
  });
}
