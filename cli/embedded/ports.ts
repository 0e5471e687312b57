import { randomInt } from "node:crypto";
import { readFile } from "node:fs/promises";
import { createServer } from "node:net";
import { RookeryError } from "../../shared/contracts/errors.ts";

export const LOOPBACK = "127.0.0.1";

export type PortRange = Readonly<{ first: number; last: number }>;

/** The first lies below the usual ephemeral ports and Kubernetes' node ports, the others beside them. */
const RANGES = [
  { first: 20_000, last: 29_999 },
  { first: 61_000, last: 65_535 },
  { first: 7000, last: 8999 },
] as const satisfies PortRange[];
const MAX_TRIES = 100;

export function isPortFree(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const server = createServer((socket) => socket.destroy());
    server.once("error", () => resolve(false));
    server.listen(port, LOOPBACK, () => server.close(() => resolve(true)));
  });
}

/**
 * Port 0 would give an ephemeral port, which any outgoing connection may take while its engine restarts.
 * The choice is random, so that instances which start together choose differently.
 */
export async function findFreePort(): Promise<number> {
  const { first, last } = rangeOutside(await ephemeralPorts());
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const port = randomInt(first, last + 1);
    if (await isPortFree(port)) return port;
  }
  throw new RookeryError("unavailable", `found no free port on ${LOOPBACK} from ${first} to ${last}`);
}

function rangeOutside(taken: PortRange): PortRange {
  return RANGES.find(({ first, last }) => last < taken.first || first > taken.last) ?? RANGES[0];
}

async function ephemeralPorts(): Promise<PortRange> {
  const text = await readFile("/proc/sys/net/ipv4/ip_local_port_range", "utf8").catch(() => "49152 65535");
  const [first = 0, last = 0] = text.trim().split(/\s+/).map(Number);
  return { first, last };
}
