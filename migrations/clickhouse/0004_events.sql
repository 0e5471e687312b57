-- OCSF events. An empty text is an absent attribute, and the objects from `metadata` on are JSON.
-- A relay that crashed publishes an event again under the same id, so reads use FINAL.
CREATE TABLE IF NOT EXISTS events (
  tenant LowCardinality(String),
  time DateTime64(3, 'UTC') CODEC(Delta, LZ4),
  id String,
  created_at DateTime64(3, 'UTC') CODEC(Delta, LZ4),
  class_uid UInt64,
  category_uid UInt64,
  type_uid UInt64,
  activity_id UInt64,
  severity_id UInt64,
  status_id UInt64,
  activity_name LowCardinality(String),
  severity LowCardinality(String),
  message String,
  status LowCardinality(String),
  status_code LowCardinality(String),
  status_detail String,
  log_name LowCardinality(String),
  log_provider LowCardinality(String),
  log_level LowCardinality(String),
  log_version LowCardinality(String),
  trace_id String,
  span_id String,
  raw_data String,
  name String,
  partition LowCardinality(String),
  check_name String,
  agent LowCardinality(String),
  device_uid String,
  state LowCardinality(String),
  previous_state LowCardinality(String),
  metadata String,
  observables String,
  actor String,
  device String,
  src_endpoint String,
  dst_endpoint String,
  app String,
  finding_info String,
  unmapped String
)
ENGINE = ReplacingMergeTree
PARTITION BY toMonday(time)
ORDER BY (tenant, time, id)
SETTINGS non_replicated_deduplication_window = 10000;
