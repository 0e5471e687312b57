import { getOrAdd } from "../../../shared/collections.ts";
import type { Exporter } from "./exporter.ts";

/** What a datagram of NetFlow v9 or IPFIX says of all its sets. */
export type Envelope = Readonly<{
  exporter: Exporter;
  port: number;
  isIpfix: boolean;
  /** The observation domain, with the version in the bit above it. */
  domain: number;
  arrivedAt: number;
  exportedAt: number;
  /** Only version 9 has it. */
  uptime: number;
}>;

export type DataSet = Readonly<{
  envelope: Envelope;
  id: number;
  view: DataView;
  start: number;
  end: number;
}>;

/** Cisco's default is to repeat templates every 30 minutes. */
const WAIT_MS = 31 * 60_000;
const ROOM_BYTES = { exporter: 16 * 1024 * 1024, agent: 64 * 1024 * 1024 };
/** What a set takes beside its bytes. */
const OVERHEAD_BYTES = 500;

type Queue = { bytes: number; readonly all: Set<DataSet>; readonly byTemplate: Map<string, Set<DataSet>> };

function keyOf(domain: number, id: number): string {
  return `${domain} ${id}`;
}

function sizeOf({ start, end }: DataSet): number {
  return end - start + OVERHEAD_BYTES;
}

/** Data that came before its template. Past a limit, the oldest of the exporter that has most makes room. */
export class WaitingRoom {
  readonly #queues = new Map<Exporter, Queue>();
  #bytes = 0;

  hold({ envelope, id, view, start, end }: DataSet): void {
    const { exporter, domain } = envelope;
    const bytes = view.buffer.slice(view.byteOffset + start, view.byteOffset + end);
    const set = { envelope, id, view: new DataView(bytes), start: 0, end: end - start };
    const queue = getOrAdd(this.#queues, exporter, (): Queue => ({
      bytes: 0,
      all: new Set(),
      byTemplate: new Map(),
    }));
    queue.all.add(set);
    getOrAdd(queue.byTemplate, keyOf(domain, id), () => new Set<DataSet>()).add(set);
    queue.bytes += sizeOf(set);
    this.#bytes += sizeOf(set);
    exporter.note("missing_template", `template ${id} of domain ${domain >>> 0}`);

    this.#shrink(queue, ROOM_BYTES.exporter);
    if (this.#bytes <= ROOM_BYTES.agent) return;
    const largest = this.#queues.values().reduce((one, other) => (other.bytes > one.bytes ? other : one));
    this.#shrink(largest, 0.9 * largest.bytes - sizeOf(set));
  }

  /** Gives up the sets of one template, oldest first. */
  release(exporter: Exporter, domain: number, id: number): DataSet[] {
    const queue = this.#queues.get(exporter);
    const sets = [...(queue?.byTemplate.get(keyOf(domain, id)) ?? [])];
    if (queue) for (const set of sets) this.#remove(queue, set);
    return sets;
  }

  expire(now: number): void {
    for (const queue of this.#queues.values())
      this.#dropWhile(queue, (set) => set.envelope.arrivedAt < now - WAIT_MS);
  }

  #shrink(queue: Queue, bytes: number): void {
    this.#dropWhile(queue, () => queue.bytes > bytes);
  }

  #dropWhile(queue: Queue, isDue: (oldest: DataSet) => boolean): void {
    for (const set of queue.all) {
      if (!isDue(set)) return;
      this.#remove(queue, set);
      const { exporter, domain } = set.envelope;
      exporter.note("template_never_came", `template ${set.id} of domain ${domain >>> 0}`);
    }
  }

  #remove(queue: Queue, set: DataSet): void {
    const key = keyOf(set.envelope.domain, set.id);
    const ofTemplate = queue.byTemplate.get(key);
    if (ofTemplate?.delete(set) && ofTemplate.size === 0) queue.byTemplate.delete(key);
    queue.all.delete(set);
    queue.bytes -= sizeOf(set);
    this.#bytes -= sizeOf(set);
    if (queue.all.size === 0) this.#queues.delete(set.envelope.exporter);
  }
}
