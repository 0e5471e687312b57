-- One row for each reading of a host, guest, storage, disk, pool or OSD. `host` is where it was then.
CREATE TABLE IF NOT EXISTS virtual_samples (
  tenant LowCardinality(String),
  kind LowCardinality(String),
  id String,
  time DateTime64(3, 'UTC') CODEC(Delta, LZ4),
  partition LowCardinality(String),
  cluster LowCardinality(String),
  host LowCardinality(String),
  name String,
  device_uid String,
  metrics Map(LowCardinality(String), Float64)
)
ENGINE = ReplacingMergeTree
PARTITION BY toDate(time)
ORDER BY (tenant, kind, id, time)
SETTINGS non_replicated_deduplication_window = 10000;
