// The finest table of each rollup of flows, as migrations/clickhouse/ makes them.

export type Rollup = Readonly<{
  table: string;
  stepMs: number;
  keys: readonly string[];
  /** Its other columns, which within one batch follow from the keys. */
  followers: readonly string[];
}>;

/** In a batch, the value of `sampler_address` is a place that stands for the whole exporter. */
function rollup(
  table: string,
  minutes: number,
  keys: readonly string[],
  followers: readonly string[],
): Rollup {
  return {
    table,
    stepMs: minutes * 60_000,
    keys: ["sampler_address", "direction", ...keys],
    followers: ["tenant", "partition", "exporter_name", "exporter_uid", "flow_source", ...followers],
  };
}

function endpoints(table: string, side: "src" | "dst"): Rollup {
  const named = (...names: string[]): string[] => names.map((name) => `${side}_${name}`);
  return rollup(table, 5, named("ip", "as"), named("device_uid", "hostname", "country", "as_name"));
}

export const ROLLUPS: readonly Rollup[] = [
  rollup("flow_traffic_minutes", 1, ["in_if", "out_if", "protocol", "app"], ["in_if_name", "out_if_name"]),
  rollup(
    "flow_place_minutes",
    1,
    ["src_as", "dst_as", "src_country", "dst_country", "src_as_name", "dst_as_name"],
    [],
  ),
  endpoints("flow_sources", "src"),
  endpoints("flow_destinations", "dst"),
];
