import type { Summaries, Summary } from "./entity.ts";

// As migrations/clickhouse/ defines them.

/** Columns, each with the fields that are made of it. */
type Dimensions = Readonly<Record<string, string>>;

const EXPORTER: Dimensions = {
  partition: "partition",
  sampler_address: "sampler_address",
  exporter_name: "exporter_name",
  exporter_uid: "exporter_id",
  flow_source: "flow_source",
  direction: "direction",
};

function place(side: "src" | "dst"): Dimensions {
  return {
    [`${side}_country`]: `${side}_country_iso2`,
    [`${side}_as`]: `${side}_as_number`,
    [`${side}_as_name`]: `${side}_as_name`,
  };
}

function endpoint(side: "src" | "dst"): Dimensions {
  return {
    [`${side}_ip`]: `${side}_endpoint_ip ${side}_cidr`,
    [`${side}_device_uid`]: `${side}_device_id`,
    [`${side}_hostname`]: `${side}_hostname`,
    ...place(side),
  };
}

function summary(tables: Summary["tables"], own: Dimensions): Summary {
  const dimensions = { ...EXPORTER, ...own };
  return { tables, columns: Object.keys(dimensions), fields: Object.values(dimensions).join(" ").split(" ") };
}

function byHourAndMinute(name: string): Summary["tables"] {
  return [
    [`${name}_hours`, 3600],
    [`${name}_minutes`, 60],
  ];
}

export const FLOW_SUMMARIES: Summaries = {
  choices: [
    summary(byHourAndMinute("flow_traffic"), {
      in_if: "in_if",
      out_if: "out_if",
      in_if_name: "in_if_name",
      out_if_name: "out_if_name",
      protocol: "protocol_num protocol_name protocol_group",
      app: "app",
    }),
    summary(byHourAndMinute("flow_place"), { ...place("src"), ...place("dst") }),
    summary([["flow_sources", 300]], endpoint("src")),
    summary([["flow_destinations", 300]], endpoint("dst")),
  ],
  sums: ["weight", "bytes_out", "bytes_in", "packets_out", "packets_in"],
  counters: [
    "bytes_total",
    "bytes_out",
    "bytes_in",
    "bits_total",
    "packets_total",
    "packets_out",
    "packets_in",
  ],
};
