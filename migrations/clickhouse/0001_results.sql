-- One row for each run. Of the rows of one slot the highest rank stays: the first real one, or else "missed".
CREATE TABLE IF NOT EXISTS results (
  tenant LowCardinality(String),
  check_name String,
  slot DateTime64(3, 'UTC') CODEC(Delta, LZ4),
  trigger LowCardinality(String),
  partition LowCardinality(String),
  type LowCardinality(String),
  status LowCardinality(String),
  summary String,
  missed LowCardinality(String),
  agent LowCardinality(String),
  started_at DateTime64(3, 'UTC') CODEC(Delta, LZ4),
  duration_ms Float64,
  metrics Map(String, Float64),
  rank UInt64 CODEC(Delta, LZ4)
)
ENGINE = ReplacingMergeTree(rank)
PARTITION BY toDate(slot)
ORDER BY (tenant, check_name, slot, trigger)
SETTINGS non_replicated_deduplication_window = 10000;
