import { createSocket } from "node:dgram";
import { joinHostPort } from "../../../shared/contracts/probes.ts";
import { socketFailure } from "../../probes/socket-failure.ts";
import { CallFailure } from "./calls.ts";
import { CODES } from "./contract.ts";
import type { Target } from "./guard.ts";
import { allowedAddresses, type Context, type NetworkParts } from "./reach.ts";

const MAX_DATAGRAM_BYTES = 65_507;

/** The socket has no SO_BROADCAST, so the kernel refuses the broadcast address of each subnet. */
export const sendDatagram: NetworkParts["sendDatagram"] = (run, address, port, data) =>
  new Promise((resolve, reject) => {
    const fail = (error: Error): void => reject(socketFailure(error, joinHostPort(address, port), address));
    const socket = createSocket(address.includes(":") ? "udp6" : "udp4").on("error", fail);
    run.defer(() => socket.close());
    socket.send(data, port, address, (error) => (error ? fail(error) : resolve()));
  });

export function sendUdp(
  context: Context,
  target: Target,
  data: Uint8Array,
  timeoutMs: number,
): Promise<number> {
  if (data.length > MAX_DATAGRAM_BYTES) {
    throw new CallFailure(CODES.failed, `a datagram holds at most ${MAX_DATAGRAM_BYTES} bytes`);
  }
  const copy = Buffer.from(data);
  return context.calls.within(timeoutMs, async (call) => {
    const [address] = await allowedAddresses(context, call, target);
    if (!call.ended) await context.parts.sendDatagram(call, address, target.port, copy);
    return copy.length;
  });
}
