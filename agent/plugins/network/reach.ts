import { isIP, type Socket } from "node:net";
import { messageOf } from "../../../shared/contracts/errors.ts";
import { joinHostPort } from "../../../shared/contracts/probes.ts";
import { connect, type Connection, type Dial } from "../../probes/connect.ts";
import { inTryingOrder } from "../../probes/names.ts";
import type { Run } from "../../probes/run.ts";
import { CallFailure, type Call, type Calls } from "./calls.ts";
import { CODES, type NetworkTerms } from "./contract.ts";
import { canonicalHost, refusal, type Target } from "./guard.ts";

/** Every way out of the process. `dial` and `sendDatagram` are given only addresses that the guard allowed. */
export type NetworkParts = Readonly<{
  resolve: (run: Run, name: string) => Promise<readonly string[]>;
  dial: Dial<Socket>;
  sendDatagram: (run: Run, address: string, port: number, data: Buffer) => Promise<void>;
}>;

export type Context = Readonly<{ terms: NetworkTerms; parts: NetworkParts; calls: Calls }>;

export function socketTarget(text: string, port: number): Target {
  const given = text.trim();
  if (given === "") throw new CallFailure(CODES.invalid, "the host is empty");
  if (!(port >= 1 && port <= 65_535))
    throw new CallFailure(CODES.invalid, `the port ${port} is not 1 to 65535`);
  const host = canonicalHost(given);
  if (host !== undefined) return { kind: "socket", host, port };
  throw new CallFailure(CODES.denied, "the host must be a bare name or address, with no port or brackets");
}

function denied({ host, port }: Target, reason: string): CallFailure {
  return new CallFailure(CODES.denied, `${joinHostPort(host, port)} is denied: ${reason}`);
}

async function resolve({ parts }: Context, call: Call, { kind, host }: Target): Promise<string[]> {
  // The ABI has TCP and UDP answer "denied" for a name that does not resolve.
  const { lateCode } = call;
  if (kind === "socket") call.lateCode = CODES.denied;
  const addresses = await parts.resolve(call, host).catch((error: unknown) => {
    throw new CallFailure(kind === "socket" ? CODES.denied : CODES.failed, messageOf(error));
  });
  call.lateCode = lateCode;
  return addresses.map((address) => canonicalHost(address) ?? address);
}

/** The target's addresses that the grant allows, from one lookup, in the order in which to try them. */
export async function allowedAddresses(
  context: Context,
  call: Call,
  target: Target,
): Promise<readonly [string, ...string[]]> {
  const { grant } = context.terms;
  const literal = isIP(target.host) ? target.host : undefined;
  const reason = refusal(grant, target, literal);
  if (reason !== undefined) throw denied(target, reason);
  if (literal !== undefined) return [literal];

  const addresses = await resolve(context, call, target);
  const reasons = addresses.map((address) => refusal(grant, target, address));
  const [first, ...others] = inTryingOrder(addresses.filter((_, index) => reasons[index] === undefined));
  if (first === undefined) throw denied(target, reasons[0] ?? "it has no address");
  return [first, ...others];
}

export async function reach(context: Context, call: Call, target: Target): Promise<Connection> {
  const addresses = await allowedAddresses(context, call, target);
  return connect(call, { host: target.host, addresses }, target.port, context.parts.dial);
}
