import { createSocket } from "node:dgram";
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { addressText } from "../../agent/collectors/flows/address-text.ts";
import { FlowDecoder } from "../../agent/collectors/flows/decoder.ts";
import { readBlock } from "../../services/flow-consumer/read-block.ts";
import { range } from "../../shared/collections.ts";
import { COLUMNS } from "../../shared/flows/block.ts";
import { ROLLUPS } from "../../shared/flows/rollups.ts";
import type { Api } from "./api.ts";
import { waitFor } from "./wait.ts";

export const NOW = Date.UTC(2026, 5, 1, 12);

/** The rows of a block as objects, without what is zero. */
export function flowsIn(payload: Uint8Array): any[] {
  const { rows, origins, columns } = readBlock(Buffer.from(payload))!;
  return range(rows).map((row) => {
    const flow: Record<string, unknown> = { origin: 0 };
    for (const [name, planes] of columns) {
      const words = Uint32Array.from(planes, (plane) => (typeof plane === "number" ? plane : plane[row]!));
      flow[name] =
        COLUMNS[name] === "IPv6"
          ? addressText(new DataView(words.buffer), 0, 16)
          : words[0]! + (words[1] ?? 0) * 2 ** 32;
    }
    flow.origin = origins[flow.origin as number]!.join(" ");
    return Object.fromEntries(Object.entries(flow).filter(([, value]) => value));
  });
}

/** A decoder whose blocks are read back as the core reads them. */
export function decoding() {
  const blocks: Uint8Array[] = [];
  const decoder = new FlowDecoder((block) => blocks.push(block));
  const reports = new Map<string, any>();
  const flush = () => {
    decoder.rows.flush();
    return blocks.splice(0).flatMap(flowsIn);
  };
  const report = (address = "192.0.2.1", now = NOW) => {
    for (const sender of decoder.tally(now).senders) reports.set(sender.address, sender);
    return reports.get(address);
  };
  return {
    decoder,
    flush,
    report,
    send(datagram: Uint8Array, { from = "192.0.2.1", port = 2000, at = NOW } = {}) {
      decoder.take(datagram, from, port, at);
      return flush();
    },
    problems: (address?: string, now?: number) =>
      Object.fromEntries(
        Object.entries<any>(report(address, now).problems).map(([code, { count }]) => [code, count]),
      ),
  };
}

/** The port of an agent's first listener for flows, once it has reported. */
export async function flowPort(api: Api, agent: string, listener = 0): Promise<number> {
  const [{ listeners }] = await waitFor(`${agent}'s report`, async () => {
    const found = await api.list(`/api/collectors?collector=flows&agent=${agent}`);
    return found.length > 0 && found;
  });
  return Number(new URL(listeners[listener].url).port);
}

/** Sends from one address of loopback. */
export async function exporterAt(address: string, port: number) {
  const isIpv6 = address.includes(":");
  const socket = createSocket(isIpv6 ? "udp6" : "udp4").unref();
  await once(socket.bind(0, address), "listening");
  return async (...datagrams: Buffer[]) => {
    for (const datagram of datagrams)
      await new Promise((sent) => socket.send(datagram, port, isIpv6 ? "::1" : "127.0.0.1", sent));
  };
}

/** Whether datagrams wait in the kernel at this port. */
export async function hasUnread(port: number): Promise<boolean> {
  const socket = new RegExp(`:${port.toString(16).padStart(4, "0")} \\S+ \\S+ \\w+:(\\w+)`, "i");
  return Number.parseInt(socket.exec(await readFile("/proc/net/udp", "latin1"))![1]!, 16) > 0;
}

/** For flows that a test has put into ClickHouse itself, as flow-consumer would have summed them. */
export function rollupInserts(where: string): string[] {
  return ROLLUPS.map(({ table }) => `INSERT INTO ${table} SELECT * FROM as_${table} WHERE ${where}`);
}
