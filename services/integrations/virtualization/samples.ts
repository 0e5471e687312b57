import type { ClickHouse } from "../../../shared/clickhouse/client.ts";
import { RowBinaryWriter } from "../../../shared/clickhouse/row-binary.ts";
import {
  VIRTUAL_KINDS,
  VIRTUAL_METRICS,
  type VirtualMetric,
} from "../../../shared/contracts/virtual-facts.ts";
import type { Picture, Row } from "./picture.ts";

const INTO = "virtual_samples (tenant, kind, id, time, partition, cluster, host, name, device_uid, metrics)";

/** Storage that does not answer keeps its last sizes, which are no measurement. */
function isMeasured(row: Row, at: string): boolean {
  return row.read_at === at && !("is_shared" in row && ["unknown", "unavailable"].includes(row.status));
}

/** Adds what the reading at `at` measured to the history. */
export async function storeSamples(
  clickhouse: ClickHouse,
  tenant: string,
  picture: Picture,
  at: string,
): Promise<void> {
  const { cluster } = picture;
  const out = new RowBinaryWriter();
  for (const kind of VIRTUAL_KINDS) {
    for (const row of picture[kind]) {
      const measures = row as Partial<Record<VirtualMetric, number | null>>;
      const metrics = VIRTUAL_METRICS.filter((name) => typeof measures[name] === "number");
      if (metrics.length === 0 || !isMeasured(row, at)) continue;
      for (const text of [tenant, kind, row.id]) out.string(text);
      out.uint64(Date.parse(at));
      const host = "host" in row ? row.host : row.name;
      const device = "device_uid" in row ? row.device_uid : null;
      for (const text of [cluster.partition, cluster.name, host, row.name ?? row.key, device])
        out.string(text ?? "");
      out.varint(metrics.length);
      for (const name of metrics) {
        out.string(name);
        out.float64(measures[name] ?? NaN);
      }
    }
  }
  if (out.bytes.length > 0) await clickhouse.insert(INTO, "RowBinary", out.bytes, `${cluster.id}/${at}`);
}
