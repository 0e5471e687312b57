// Flows on their way from an agent: a version byte, the length of a JSON header in four bytes, the header, and then
// the planes that it announces. A plane is one word of a column's values, for all rows. Most planes, such as three of an
// IPv4 address, have the same word in every row, which the header then gives instead. That halves what is compressed.
// Every part starts at a multiple of 8, and numbers are little-endian, as in ClickHouse.

export const BLOCK_VERSION = 1;
export const HEADER_AT = 5;

export const FLOW_SOURCES = ["netflow5", "netflow9", "ipfix", "sflow5", "goflow2"] as const;
export type FlowSource = (typeof FLOW_SOURCES)[number];

export const TYPE_BYTES = {
  UInt8: 1,
  UInt16: 2,
  UInt32: 4,
  UInt64: 8,
  "DateTime64(3)": 8,
  IPv6: 16,
} as const;
export type ColumnType = keyof typeof TYPE_BYTES;

/** Zero stands for "not exported", and a column of nothing else is left out. An IPv4 address is mapped into IPv6. */
export const COLUMNS = {
  /** Its place in the header's `origins`. */
  origin: "UInt16",
  time: "DateTime64(3)",
  end_time: "DateTime64(3)",
  duration_ms: "UInt32",
  src_ip: "IPv6",
  dst_ip: "IPv6",
  next_hop: "IPv6",
  nat_src_ip: "IPv6",
  nat_dst_ip: "IPv6",
  src_port: "UInt16",
  dst_port: "UInt16",
  nat_src_port: "UInt16",
  nat_dst_port: "UInt16",
  protocol: "UInt8",
  tos: "UInt8",
  tcp_flags: "UInt8",
  /** Type times 256, plus code. */
  icmp: "UInt16",
  firewall_event: "UInt8",
  src_mask: "UInt8",
  dst_mask: "UInt8",
  vlan: "UInt16",
  inner_vlan: "UInt16",
  mpls_label: "UInt32",
  src_mac: "UInt64",
  dst_mac: "UInt64",
  in_if: "UInt32",
  out_if: "UInt32",
  src_as: "UInt32",
  dst_as: "UInt32",
  sampling_rate: "UInt32",
  /** From source to destination, as exported. */
  bytes: "UInt64",
  packets: "UInt64",
  reverse_bytes: "UInt64",
  reverse_packets: "UInt64",
} as const satisfies Record<string, ColumnType>;
export type ColumnName = keyof typeof COLUMNS;
export const COLUMN_NAMES = Object.keys(COLUMNS) as [ColumnName, ...ColumnName[]];

export const MAX_BLOCK_ROWS = 16_384;
export const MAX_BLOCK_ORIGINS = 256;
export const MAX_SAMPLING_RATE = 2 ** 24;

/** Where the datagram came from, which device it speaks for, and in which protocol. */
export type Origin = readonly [source: string, sampler: string, protocol: FlowSource];

export type BlockHeader = Readonly<{
  rows: number;
  origins: readonly Origin[];
  /** For each plane its one word, or null if the plane follows. */
  columns: readonly (readonly [ColumnName, readonly (number | null)[]])[];
}>;

/** A value of up to four bytes is one word of that size. */
export function wordsOf(name: ColumnName): number {
  return Math.ceil(widthOf(name) / 4);
}

export function wordTypeOf(name: ColumnName): typeof Uint8Array | typeof Uint16Array | typeof Uint32Array {
  return widthOf(name) === 1 ? Uint8Array : widthOf(name) === 2 ? Uint16Array : Uint32Array;
}

export function widthOf(name: ColumnName): number {
  return TYPE_BYTES[COLUMNS[name]];
}

export function aligned(bytes: number): number {
  return Math.ceil(bytes / 8) * 8;
}

/** Whether all values of this many bytes are the same. */
export function isUniform({ buffer, byteOffset, byteLength }: ArrayBufferView, width: number): boolean {
  const bytes = Buffer.from(buffer, byteOffset, byteLength);
  return bytes.compare(bytes, width, byteLength, 0, byteLength - width) === 0;
}

/** The third of an address's four words, as this machine reads it, when the last is an IPv4 address. */
export const IPV4_MARK = 0xffff0000 | 0;
