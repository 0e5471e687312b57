-- An hour is computed again when a late result arrives. The row with the most slots stays, so one computed
-- after the hour's results have expired cannot replace it.
CREATE TABLE IF NOT EXISTS result_hours (
  tenant LowCardinality(String),
  check_name String,
  hour DateTime('UTC') CODEC(Delta, LZ4),
  slots UInt64,
  ok UInt64,
  warning UInt64,
  critical UInt64,
  unknown UInt64,
  missed_slots UInt64,
  metric_min Map(String, Float64),
  metric_max Map(String, Float64),
  metric_sum Map(String, Float64),
  metric_count Map(String, UInt64)
)
ENGINE = ReplacingMergeTree(slots)
PARTITION BY toMonday(hour)
ORDER BY (tenant, check_name, hour);
