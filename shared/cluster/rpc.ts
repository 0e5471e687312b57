import { Errors } from "moleculer";
import { z } from "zod";
import { principal } from "../contracts/access.ts";
import { isRepeatable, type Action, type InputOf, type OutputOf } from "../contracts/action.ts";
import { ERROR_STATUS, RookeryError } from "../contracts/errors.ts";
import { errorBody, errorOf, type ErrorBody } from "../contracts/http-client.ts";
import { currentCarrier } from "../tracing.ts";
import type { Meter } from "./meter.ts";
import { NoReplica, neverRan, type Router } from "./router.ts";

/** On whose behalf a call is made. It is believed, which is why only the core's nodes are on the bus. */
export const origin = z.object({
  principal: principal.optional(),
  session_id: z.string().optional(),
  address: z.string().optional(),
  /** Where people reach the console. It never comes from a header. */
  console_url: z.string().optional(),
});
export type Origin = z.output<typeof origin>;

export type CallOptions = Readonly<{ origin?: Origin; node?: string }>;

export type Rpc = <A extends Action>(
  contract: A,
  input: InputOf<A>,
  options?: CallOptions,
) => Promise<OutputOf<A>>;

const WIRE_TYPE = "ROOKERY_ERROR";

export function errorBodyOf(error: RookeryError): ErrorBody {
  const { problems, ...details } = error.details;
  return { error: error.message, code: error.code, ...(problems && { problems: [...problems] }), ...details };
}

export function toWire(error: RookeryError): Error {
  return new Errors.MoleculerError(error.message, ERROR_STATUS[error.code], WIRE_TYPE, errorBodyOf(error));
}

const wireError = z.object({ type: z.literal(WIRE_TYPE), data: errorBody });

function fromWire(cause: unknown, contract: Action): RookeryError {
  const ours = wireError.safeParse(cause);
  if (ours.success) return errorOf(ours.data.data);
  const service = serviceOf(contract.name);
  const doubt = isRepeatable(contract) || neverRan(cause) ? "" : "; the change may or may not have been made";
  const message =
    cause instanceof NoReplica
      ? `no node runs the ${service} service`
      : `the ${service} service did not answer${doubt}`;
  return new RookeryError("unavailable", message, { cause });
}

export function serviceOf(actionName: string): string {
  return actionName.slice(0, actionName.indexOf("."));
}

export function createRpc(router: Router, meter: Meter): Rpc {
  return (contract, input, options = {}) => {
    const service = serviceOf(contract.name);
    return meter.measure({ kind: "rpc", peer: `service:${service}`, operation: contract.name }, async () => {
      try {
        const meta = { origin: options.origin ?? {}, trace: currentCarrier() };
        return (await router.call(contract, input, meta, options.node)) as OutputOf<typeof contract>;
      } catch (error) {
        throw fromWire(error, contract);
      }
    });
  };
}
