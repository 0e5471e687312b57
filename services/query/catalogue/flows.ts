import { FLOW_SOURCES } from "../../../shared/flows/block.ts";
import { PROTOCOL_NAMES } from "../../../shared/flows/protocols.ts";
import { absent, defineEntity, field, optional, type Field } from "./entity.ts";
import { FLOW_SUMMARIES } from "./flow-summaries.ts";

const TCP_FLAGS = ["FIN", "SYN", "RST", "PSH", "ACK", "URG", "ECE", "CWR"];
const FIREWALL_EVENTS = ["created", "deleted", "denied", "alert", "updated"];
const DURATIONS = [
  [1000, "<1s"],
  [10_000, "1-10s"],
  [60_000, "10-60s"],
  [300_000, "1-5m"],
] as const;

function literals(texts: Iterable<string>): string {
  return `[${[...texts].map((text) => `'${text}'`).join(", ")}]`;
}

/** The table holds what was not exported as zero. */
function nonZero(column: string, about: string, more: Partial<Field> = {}): Field {
  return field("integer", about, { sql: `nullIf(${column}, 0)`, ...more });
}

function address(column: string, about: string, more: Partial<Field> = {}): Field {
  return field("ip", about, { sql: column, packed: true, ...more });
}

function constant(value: number): Field {
  return field("integer", "As in OCSF", { sql: `toUInt32(${value})` });
}

const FLAG_LABELS = `arrayFilter((name, bit) -> bitTest(tcp_flags, bit), ${literals(TCP_FLAGS)}, range(8))`;

function endpoint(side: "src" | "dst"): Record<string, Field> {
  const whose = side === "src" ? "The source's" : "The destination's";
  return {
    [`${side}_endpoint_ip`]: address(`${side}_ip`, `${whose} address, before NAT`, {
      aliases: [`${side}_ip`],
      copies: [`${side}_ip`],
      show: "main",
    }),
    [`${side}_endpoint_port`]: field("integer", `${whose} port; 0 where there is none`, {
      sql: `${side}_port`,
      aliases: [`${side}_port`],
      copies: [`${side}_port`],
      show: "main",
    }),
    [`${side}_cidr`]: address(`${side}_ip`, `${whose} network, as in \`by ${side}_cidr:24\``, {
      show: "hidden",
    }),
    [`${side}_mask`]: nonZero(`${side}_mask`, `${whose} prefix length in the exporter's routes`),
    [`${side}_device_id`]: optional(`${side}_device_uid`, `${whose} device`),
    [`${side}_hostname`]: optional(`${side}_hostname`, "That device's hostname"),
    [`${side}_country_iso2`]: field("text", `${whose} country`, {
      sql: `nullIf(toStringCutToZero(${side}_country), '')`,
      aliases: [`${side}_country`],
      letters: "upper",
    }),
    [`${side}_as_number`]: nonZero(`${side}_as`, `${whose} AS, as exported or else from a database`, {
      aliases: [`${side}_as`, `${side}_asn`],
    }),
    [`${side}_as_name`]: optional(`${side}_as_name`, "Whose AS that is"),
    [`${side}_mac`]: field("mac", `${whose} MAC on the exporter's link`, {
      sql: `lower(MACNumToString(nullIf(${side}_mac, 0)))`,
    }),
    [`nat_${side}_ip`]: address(`nat_${side}_ip`, `${whose} address after NAT`),
    [`nat_${side}_port`]: nonZero(`nat_${side}_port`, `${whose} port after NAT`),
  };
}

function port(side: "in" | "out"): Record<string, Field> {
  return {
    [`${side}_if`]: nonZero(`${side}_if`, `The ifIndex by which it ${side === "in" ? "came" : "left"}`),
    [`${side}_if_name`]: optional(`${side}_if_name`, "That interface's name, if the exporter is polled"),
    [`${side}_if_speed_bps`]: nonZero(`${side}_if_speed_bps`, "Its speed"),
  };
}

function counters(unit: "bytes" | "packets"): Record<string, Field> {
  return {
    [`${unit}_total`]: field("integer", "Both ways, times `sampling_rate`", {
      sql: `${unit}_out + ${unit}_in`,
      aliases: [unit],
      show: "main",
    }),
    [`${unit}_out`]: field("integer", "From source to destination, likewise"),
    [`${unit}_in`]: field("integer", "The other way, which only firewalls and biflows count"),
    [`${unit}_sampled`]: field("integer", "Both ways, as exported", { sql: `${unit} + reverse_${unit}` }),
  };
}

export const flows = defineEntity({
  name: "flows",
  aliases: ["flow", "network_activity"],
  about: "Each flow that an exporter has sent",
  examples: [
    'in:flows time:last_1h stats:"sum(bytes_total) as bytes by src_ip" limit:10',
    "in:flows time:last_6h bucket:5m agg:rate value_field:bits_total series:app limit:2000",
    "in:flows dst_port:22 direction:ingress time:last_15m",
  ],
  permission: "flows:read",
  engine: "clickhouse",
  from: "flows",
  time: "time",
  order: "time:desc",
  identity: [
    ["block", "integer"],
    ['"row"', "integer"],
  ],
  history: { value: "bytes_total", measured: true, additive: true, keptFor: "flowRetention" },
  sumsKeepNull: true,
  summaries: FLOW_SUMMARIES,
  fields: {
    time: field("time", "When it arrived", {
      aliases: ["timestamp", "created_at"],
      copies: ["timestamp", "created_at"],
      show: "main",
      indexed: true,
    }),
    ...endpoint("src"),
    ...endpoint("dst"),
    ip: address("src_ip", "Filters by the address of either end", {
      either: ["src_ip", "dst_ip"],
      show: "hidden",
    }),
    port: field("integer", "Filters by the port of either end", {
      sql: "src_port",
      either: ["src_port", "dst_port"],
      show: "hidden",
    }),
    protocol_name: field("text", "Such as `tcp`; its number if it is rare", {
      sql: `transform(protocol, [${[...PROTOCOL_NAMES.keys()].join(", ")}], ${literals(PROTOCOL_NAMES.values()).toLowerCase()}, toString(protocol))`,
      aliases: ["protocol"],
      letters: "lower",
      show: "main",
    }),
    protocol_num: field("integer", "The IP protocol", { sql: "protocol", aliases: ["proto"] }),
    protocol_group: field("text", "TCP, UDP or neither", {
      sql: "transform(protocol, [6, 17], ['tcp', 'udp'], 'other')",
      aliases: ["proto_group"],
      values: ["tcp", "udp", "other"],
    }),
    app: field("text", "The service of its well-known port, or else `unknown`", {
      aliases: ["dst_service_label"],
      copies: ["dst_service_label"],
      letters: "lower",
      show: "main",
      indexed: true,
    }),
    ...counters("bytes"),
    ...counters("packets"),
    bits_total: field("integer", "`bytes_total` in bits, for `agg:rate`", {
      sql: "8 * (bytes_out + bytes_in)",
      show: "hidden",
    }),
    sampling_rate: field("integer", "The N of 1 in N"),
    direction: field("text", "Into, out of or within the partition's own networks", {
      aliases: ["direction_label"],
      copies: ["direction_label"],
      values: ["ingress", "egress", "bidirectional", "unknown"],
      indexed: true,
    }),
    exporter_name: field("text", "The name that you gave it, its device's hostname, or its address", {
      aliases: ["exporter"],
      show: "main",
    }),
    exporter_id: optional("exporter_uid", "The exporter's device"),
    sampler_address: field("ip", "The exporter's address; for sFlow, the one in the datagram", {
      aliases: ["exporter_ip"],
    }),
    source_address: field("ip", "Where the datagram came from"),
    flow_source: field("text", "Its protocol of export; `goflow2` if GoFlow2 does not say which", {
      aliases: ["collector"],
      values: FLOW_SOURCES,
      indexed: true,
    }),
    device_id: field("list", "The devices that are its exporter, source or destination", {
      sql: "arrayFilter(uid -> uid != '', CAST([exporter_uid, src_device_uid, dst_device_uid], 'Array(String)'))",
      aliases: ["uid", "device_uid"],
      show: "hidden",
    }),
    ...port("in"),
    ...port("out"),
    start_time: field("time", "Its first packet, by the exporter's clock", {
      sql: "end_time - toIntervalMillisecond(duration_ms)",
    }),
    end_time: field("time", "Its last; for sFlow, when it arrived"),
    duration_ms: field("integer", "Between the two"),
    duration_bucket: field("text", "That, roughly", {
      sql: `multiIf(${DURATIONS.map(([ms, name]) => `duration_ms < ${ms}, '${name}'`).join(", ")}, '>5m')`,
      aliases: ["duration"],
      show: "hidden",
    }),
    tcp_flags: field("integer", "All that its packets had"),
    tcp_flags_labels: field("list", "Their names", { sql: FLAG_LABELS, needsAll: true, letters: "upper" }),
    tcp_flags_label: field("text", "Those as one text, such as `SYN,ACK`", {
      sql: `nullIf(arrayStringConcat(${FLAG_LABELS}, ','), '')`,
      aliases: ["tcp_flag"],
      letters: "upper",
      show: "hidden",
    }),
    icmp_type: field("integer", "Of ICMP and ICMPv6", {
      sql: "if(protocol IN (1, 58), intDiv(icmp, 256), NULL)",
    }),
    icmp_code: field("integer", "Likewise", { sql: "if(protocol IN (1, 58), icmp % 256, NULL)" }),
    tos: field("integer", "The type of service; DSCP is a quarter of it"),
    next_hop: address("next_hop", "Where the exporter sent it"),
    vlan: nonZero("vlan", "The outer VLAN"),
    inner_vlan: nonZero("inner_vlan", "The inner one, with QinQ"),
    mpls_label: nonZero("mpls_label", "The top label"),
    firewall_event: field("text", "What a firewall did with it", {
      sql: `nullIf(${literals(FIREWALL_EVENTS)}[firewall_event], '')`,
      values: FIREWALL_EVENTS,
    }),
    partition: field("text", "Where it was collected", { indexed: true }),
    agent_id: field("text", "The agent that collected it", { sql: "agent", aliases: ["agent"] }),
    class_uid: constant(4001),
    category_uid: constant(4),
    activity_id: constant(6),
    type_uid: constant(400_106),
    severity_id: constant(1),
    ...absent({ object: "ocsf_payload" }),
  },
});
