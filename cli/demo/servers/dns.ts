import type { Socket } from "node:dgram";
import dnsPacket, { type Answer, type Packet } from "dns-packet";
import { atPace, type Pace } from "./pace.ts";

const NXDOMAIN = 3;
const TTL_S = 300;

function decode(message: Buffer): Packet | undefined {
  try {
    return dnsPacket.decode(message);
  } catch {
    return undefined;
  }
}

function respond({ id, questions = [] }: Packet, zone: readonly Answer[]): Buffer {
  const [question] = questions;
  const records = zone.filter(({ name }) => name === question?.name.toLowerCase());
  return dnsPacket.encode({
    type: "response",
    id,
    flags: dnsPacket.AUTHORITATIVE_ANSWER | (records.length === 0 ? NXDOMAIN : 0),
    questions,
    answers: records.filter(({ type }) => type === question?.type).map((each) => ({ ttl: TTL_S, ...each })),
  });
}

/** Answers from `zone` alone, and forwards nothing. */
export function serveZone(socket: Socket, zone: readonly Answer[], pace: Pace): void {
  let closed = false;
  socket.on("close", () => (closed = true));
  socket.on("message", (message, from) => {
    const query = decode(message);
    if (query?.type !== "query" || from.port === 0) return;
    atPace(pace, () => {
      // With a callback, a failed send is a lost datagram and no `error` event.
      if (!closed) socket.send(respond(query, zone), from.port, from.address, () => undefined);
    });
  });
}
