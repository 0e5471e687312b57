import { range } from "../../../shared/collections.ts";
import { MAX_SAMPLING_RATE, widthOf, type ColumnName } from "../../../shared/flows/block.ts";
import { AT, STRIDE, writeWide } from "./planes.ts";
import { A, N, addresses, numbers } from "./record.ts";

/** Some exporters mark a counter as unknown by setting all its bits. */
const MAX_COUNTER = 2 ** 48;

/** The column of each of the record's numbers that is stored. */
const COLUMN_OF = {
  endTime: "end_time",
  duration: "duration_ms",
  srcPort: "src_port",
  dstPort: "dst_port",
  natSrcPort: "nat_src_port",
  natDstPort: "nat_dst_port",
  protocol: "protocol",
  tos: "tos",
  tcpFlags: "tcp_flags",
  icmp: "icmp",
  firewallEvent: "firewall_event",
  srcMask: "src_mask",
  dstMask: "dst_mask",
  vlan: "vlan",
  innerVlan: "inner_vlan",
  mplsLabel: "mpls_label",
  srcMac: "src_mac",
  dstMac: "dst_mac",
  inIf: "in_if",
  outIf: "out_if",
  srcAs: "src_as",
  dstAs: "dst_as",
  samplingRate: "sampling_rate",
  bytes: "bytes",
  packets: "packets",
  reverseBytes: "reverse_bytes",
  reversePackets: "reverse_packets",
} as const satisfies Partial<Record<keyof typeof N, ColumnName>>;
const ADDRESS_COLUMN_OF = {
  src: "src_ip",
  dst: "dst_ip",
  nextHop: "next_hop",
  natSrc: "nat_src_ip",
  natDst: "nat_dst_ip",
} as const satisfies Record<keyof typeof A, ColumnName>;
/** A value from here on is taken for none. */
const TOO_LARGE: Partial<Record<ColumnName, number>> = {
  end_time: Date.UTC(2200, 0),
  sampling_rate: MAX_SAMPLING_RATE + 1,
  bytes: MAX_COUNTER,
  packets: MAX_COUNTER,
  reverse_bytes: MAX_COUNTER,
  reverse_packets: MAX_COUNTER,
};

/** Copies the flow in record.ts to a row of the planes. One that is made for a template looks only at what that has. */
export class Copy {
  /** For each, its place in the record and the start of its plane. */
  readonly #numbers: Int32Array;
  readonly #words: Int32Array;
  readonly #limits: Float64Array;

  constructor(hasNumber: (place: number) => boolean, hasAddress: (place: number) => boolean) {
    const kept = Object.entries(COLUMN_OF)
      .map(([name, column]) => ({ place: N[name as keyof typeof N], column }))
      .filter(({ place }) => hasNumber(place));
    this.#numbers = Int32Array.from(kept.flatMap(({ place, column }) => [place, AT[column]]));
    this.#limits = Float64Array.from(
      kept,
      ({ column }) => TOO_LARGE[column] ?? 2 ** (widthOf(column) > 4 ? 64 : 32),
    );
    this.#words = Int32Array.from(
      Object.entries(ADDRESS_COLUMN_OF).flatMap(([name, column]) => {
        const place = A[name as keyof typeof A];
        return hasAddress(place)
          ? range(4).flatMap((word) => [place + word, AT[column] + word * STRIDE])
          : [];
      }),
    );
  }

  /** Zeros are there already, and leaving them keeps their planes out of the cache. */
  into(planes: Int32Array, row: number): void {
    const pairs = this.#numbers;
    for (let at = 0; at < pairs.length; at += 2) {
      const value = numbers[pairs[at] ?? 0] ?? 0;
      if (value > 0 && value < (this.#limits[at >> 1] ?? 0))
        writeWide(planes, (pairs[at + 1] ?? 0) + row, value);
    }
    const words = this.#words;
    for (let at = 0; at < words.length; at += 2) {
      const word = addresses[words[at] ?? 0] ?? 0;
      if (word !== 0) planes[(words[at + 1] ?? 0) + row] = word;
    }
  }
}

export const COPY_ALL = new Copy(
  () => true,
  () => true,
);
