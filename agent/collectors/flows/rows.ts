import { getOrAdd } from "../../../shared/collections.ts";
import {
  MAX_BLOCK_ORIGINS,
  MAX_BLOCK_ROWS,
  type FlowSource,
  type Origin,
} from "../../../shared/flows/block.ts";
import { COPY_ALL, type Copy } from "./copy.ts";
import { AT, Planes, STRIDE, writeWide } from "./planes.ts";
import { BadDatagram, N, get, numbers, put } from "./record.ts";

/** A datagram of 64 KiB holds about 1,400 ordinary flows. */
export const MAX_DATAGRAM_FLOWS = 4096;
const ICMP = { v4: 1, v6: 58 };

export type Ship = (payload: Uint8Array<ArrayBuffer>, flows: number) => void;

/** ICMP has no ports, and older exporters put its type and code in the destination's. */
function settleIcmp(words: Int32Array, row: number): void {
  const protocol = words[AT.protocol + row];
  if (protocol === ICMP.v4 || protocol === ICMP.v6) {
    words[AT.icmp + row] ||= words[AT.dst_port + row] ?? 0;
    words[AT.src_port + row] = words[AT.dst_port + row] = 0;
  } else words[AT.icmp + row] = 0;
}

/** Gathers flows in columns, and ships them as blocks. */
export class Rows {
  readonly #ship: Ship;
  readonly #origins = new Map<string, Readonly<{ place: number; origin: Origin }>>();
  readonly #planes = new Planes();
  /** The rows before this are whole datagrams'. */
  #kept = 0;
  #next = 0;
  #origin = 0;
  #time = 0;

  constructor(ship: Ship) {
    this.#ship = ship;
  }

  /** Starts a datagram's flows, which count once `keep` is called. Those of an earlier one without it are gone. */
  begin(source: string, sampler: string, protocol: FlowSource, arrivedAt: number): void {
    if (this.#kept > MAX_BLOCK_ROWS - MAX_DATAGRAM_FLOWS || this.#origins.size === MAX_BLOCK_ORIGINS)
      this.flush();
    this.#origin = getOrAdd(this.#origins, `${source} ${sampler} ${protocol}`, () => ({
      place: this.#origins.size,
      origin: [source, sampler, protocol] as const,
    })).place;
    if (this.#next > this.#kept) this.#planes.clear(this.#kept, this.#next);
    this.#next = this.#kept;
    this.#time = arrivedAt;
  }

  /** Returns how many flows there were. */
  keep(): number {
    const added = this.#next - this.#kept;
    const { words } = this.#planes;
    for (let row = this.#kept; row < this.#next; row++) {
      words[AT.origin + row] = this.#origin;
      writeWide(words, AT.time + row, this.#time);
      if (words[AT.end_time + row] === 0 && words[AT.end_time + STRIDE + row] === 0)
        writeWide(words, AT.end_time + row, this.#time);
      settleIcmp(words, row);
    }
    this.#kept = this.#next;
    return added;
  }

  /** For a decoder that writes the row of `next` itself. */
  get words(): Int32Array {
    return this.#planes.words;
  }

  /** Adds a row of zeros, and returns its number. */
  next(): number {
    if (this.#next - this.#kept === MAX_DATAGRAM_FLOWS)
      throw new BadDatagram(`it has over ${MAX_DATAGRAM_FLOWS} flows`);
    return this.#next++;
  }

  /** Takes the flow in record.ts. */
  add(copy: Copy = COPY_ALL): void {
    put(N.icmp, get(N.icmpType) * 256 + get(N.icmpCode));
    numbers[N.vlan] = get(N.vlan) & 0xfff;
    numbers[N.innerVlan] = get(N.innerVlan) & 0xfff;
    copy.into(this.#planes.words, this.next());
  }

  flush(): void {
    const origins = [...this.#origins.values()].map(({ origin }) => origin);
    this.#planes.clear(this.#kept, this.#next);
    for (const [block, rows] of this.#planes.takeBlocks(this.#kept, origins)) this.#ship(block, rows);
    this.#kept = this.#next = 0;
    this.#origins.clear();
  }
}
