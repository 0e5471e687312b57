// The thread that receives and decodes flows. It does nothing else, so that no probe makes it miss a datagram, and
// no flood shows in what a probe measures.
import { parentPort } from "node:worker_threads";
import { messageOf } from "../../../shared/contracts/errors.ts";
import { loadLibc } from "../../probes/libc.ts";
import type { Tally } from "../senders.ts";
import { FlowDecoder } from "./decoder.ts";
import type { SavedExporter } from "./exporter.ts";
import type { GoflowStream } from "./goflow.ts";
import { readSocket, type FlowSocket } from "./socket.ts";

export type Request = Readonly<{ id: number; name: keyof Operations; input: unknown; coreTime: number }>;
export type Message =
  Readonly<{ id: number; output?: unknown; error?: string }> | Readonly<{ block: Uint8Array; flows: number }>;

/** The longest that a flow waits for its block to fill. */
const FLUSH_MS = 500;

const decoder = new FlowDecoder((block, flows) => parentPort?.postMessage({ block, flows }, [block.buffer]));
const sockets = new Map<number, { close(): void }>();
let goflow: GoflowStream | undefined;
let flushing: NodeJS.Timeout | undefined;
let clockOffsetMs = -Infinity;

function now(): number {
  return Math.round(performance.now() + clockOffsetMs);
}

function flush(): void {
  clearTimeout(flushing);
  flushing = undefined;
  decoder.rows.flush();
}

function take(datagram: Uint8Array, from: string, port: number): void {
  decoder.take(datagram, from, port, now());
  flushing ??= setTimeout(flush, FLUSH_MS);
}

const operations = {
  restore: (saved: readonly SavedExporter[]): void => decoder.restore(saved, now()),
  save: (): SavedExporter[] | undefined => decoder.save(now()),
  tally: (): Tally => decoder.tally(now()),
  flush,
  read: (socket: FlowSocket): void => void sockets.set(socket.fd, readSocket(loadLibc(), socket, take)),
  close: (fd: number): void => sockets.get(fd)?.close(),
  take: ({ datagram, from, port }: Readonly<{ datagram: Uint8Array; from: string; port: number }>): void =>
    take(datagram, from, port),
  /** Null when the writer has gone. */
  goflow: async (chunk: Uint8Array | null): Promise<void> => {
    goflow ??= new (await import("./goflow.ts")).GoflowStream(decoder);
    if (chunk) goflow.take(chunk, now());
    else goflow.end(now());
    flushing ??= setTimeout(flush, FLUSH_MS);
  },
};
export type Operations = typeof operations;

parentPort?.on("message", ({ id, name, input, coreTime }: Request) => {
  // A request is always late by its wait, so only a real step sets the clock back.
  const offsetMs = coreTime - performance.now();
  if (offsetMs > clockOffsetMs || offsetMs < clockOffsetMs - 1000) clockOffsetMs = offsetMs;
  Promise.try(operations[name] as (given: unknown) => unknown, input).then(
    (output) => parentPort?.postMessage({ id, output }),
    (error: unknown) => parentPort?.postMessage({ id, error: messageOf(error) }),
  );
});
