import type { Origin, Rpc } from "../../../shared/cluster/rpc.ts";
import type { Action, InputOf, OutputOf } from "../../../shared/contracts/action.ts";
import { getAlert } from "../../../shared/contracts/alerts.ts";
import { devices } from "../../../shared/contracts/devices.ts";
import { getEndpoint, getEndpointTimeline } from "../../../shared/contracts/endpoints.ts";
import { RookeryError } from "../../../shared/contracts/errors.ts";
import { getCatalogue, runQuery } from "../../../shared/contracts/query.ts";
import { getTopology } from "../../../shared/contracts/topology.ts";

/** Every action that a tool can reach. */
export const READS: readonly Action[] = [
  runQuery,
  getCatalogue,
  devices.actions.get,
  getEndpoint,
  getEndpointTimeline,
  getTopology,
  getAlert,
];

export type Read = <A extends Action>(contract: A, input: InputOf<A>) => Promise<OutputOf<A>>;

/** A few entities take a permission to write. The refusal would blame the user's key for lacking it. */
function rewordRefusal(error: unknown): never {
  const isRefusal = error instanceof RookeryError && error.code === "forbidden";
  const needed = isRefusal ? /permission (\w+:(?!read)\w+)/.exec(error.message)?.[1] : undefined;
  if (needed === undefined) throw error;
  throw new RookeryError(
    "forbidden",
    `this takes the permission ${needed}, and tools have only those to read`,
  );
}

/** Calls go out as the caller, less every permission but those to read, so the other services refuse a write too. */
export function readOnly(rpc: Rpc, { principal, address }: Origin): Read {
  const origin = {
    address,
    principal: principal && {
      ...principal,
      permissions: principal.permissions.filter((each) => each.endsWith(":read")),
    },
  };
  return (contract, input) =>
    READS.includes(contract)
      ? rpc(contract, input, { origin }).catch(rewordRefusal)
      : Promise.reject(new Error(`a tool may not call ${contract.name}`));
}
