import type { Rpc } from "../../shared/cluster/rpc.ts";
import { DEFAULT_TENANT, systemPrincipal } from "../../shared/contracts/access.ts";
import { RookeryError } from "../../shared/contracts/errors.ts";

/** `up` sets up the default tenant through the same actions as a user would, and is audited like one. */
export function asOperator(rpc: Rpc): Rpc {
  const origin = { principal: systemPrincipal(DEFAULT_TENANT) };
  return (contract, input) => rpc(contract, input, { origin });
}

export function unlessMissing(error: unknown): undefined {
  if (error instanceof RookeryError && error.code === "not_found") return undefined;
  throw error;
}

/** The URL by which this machine reaches one of its own listeners. */
export function localUrl(scheme: string, listening: string, host: string): string {
  const loopback: Readonly<Record<string, string>> = { "0.0.0.0": "127.0.0.1", "::": "[::1]" };
  const url = new URL(listening);
  return `${scheme}://${loopback[host] ?? url.hostname}${url.port && `:${url.port}`}`;
}
