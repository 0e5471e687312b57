import { once } from "node:events";
import type { Server as HttpServer } from "node:http";
import type { AddressInfo, Server } from "node:net";
import { hostname } from "node:os";
import { RookeryError, codeOf, messageOf } from "./contracts/errors.ts";
import { joinHostPort } from "./contracts/probes.ts";
import { atMost } from "./loops.ts";

export type ListenAddress = Readonly<{ host: string; port: number }>;

const REASONS: Readonly<Record<string, string>> = {
  EADDRINUSE: "the port is in use",
  EADDRNOTAVAIL: "this machine has no such address",
  EACCES: "ports below 1024 need a privilege",
};

export function whyNotListening(error: unknown): string {
  return REASONS[codeOf(error) ?? ""] ?? messageOf(error);
}

/** Returns the address with the port that was bound. `flag` is the one that the error tells the user to change. */
export async function listen(server: Server, address: ListenAddress, flag: string): Promise<ListenAddress> {
  try {
    await once(server.listen(address), "listening");
  } catch (cause) {
    const reason = whyNotListening(cause);
    const where = joinHostPort(address.host, address.port);
    throw new RookeryError(
      "unavailable",
      `cannot listen on ${where}: ${reason}; choose another with ${flag}`,
      { cause },
    );
  }
  return { host: address.host, port: (server.address() as AddressInfo).port };
}

/** Where a listener can be reached. `anyHost` stands in when it listens on every address. */
export function urlOf(scheme: string, { host, port }: ListenAddress, anyHost: string = hostname()): string {
  return `${scheme}://${joinHostPort(host === "0.0.0.0" || host === "::" ? anyHost : host, port)}`;
}

/** Lets requests that have begun finish, for `graceMs` at most. */
export async function closeServer(server: HttpServer, graceMs: number): Promise<void> {
  if (!server.listening) return;
  await atMost(graceMs, once(server.close(), "close"));
  server.closeAllConnections();
}
