-- Sums of flows. flow-consumer writes the finest of each kind beside the flows, and a materialised view adds the hours.
-- A view `as_TABLE` says what that table holds, and a restore sums by it. Rows of one key are added up as parts merge,
-- and by every query.
CREATE TABLE IF NOT EXISTS flow_traffic_minutes (
  tenant LowCardinality(String),
  time DateTime64(3, 'UTC'),
  in_if UInt32,
  out_if UInt32,
  in_if_name LowCardinality(String),
  out_if_name LowCardinality(String),
  protocol UInt8,
  app LowCardinality(String),
  partition LowCardinality(String),
  sampler_address LowCardinality(String),
  exporter_name LowCardinality(String),
  exporter_uid LowCardinality(String),
  flow_source LowCardinality(String),
  direction LowCardinality(String),
  weight SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4),
  bytes_out SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4),
  bytes_in SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4),
  packets_out SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4),
  packets_in SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4)
)
ENGINE = AggregatingMergeTree
PARTITION BY toMonday(time)
PRIMARY KEY (tenant, time)
ORDER BY (tenant, time, in_if, out_if, in_if_name, out_if_name, protocol, app,
  partition, sampler_address, exporter_name, exporter_uid, flow_source, direction)
SETTINGS non_replicated_deduplication_window = 10000;

CREATE VIEW IF NOT EXISTS as_flow_traffic_minutes AS
SELECT tenant, toDateTime64(toStartOfMinute(time), 3, 'UTC') AS time, in_if, out_if, in_if_name, out_if_name, protocol, app,
  partition, sampler_address, exporter_name, exporter_uid, flow_source, direction,
  count() AS weight,
  sum(bytes * sampling_rate) AS bytes_out,
  sum(reverse_bytes * sampling_rate) AS bytes_in,
  sum(packets * sampling_rate) AS packets_out,
  sum(reverse_packets * sampling_rate) AS packets_in
FROM flows GROUP BY ALL;

CREATE TABLE IF NOT EXISTS flow_traffic_hours (
  tenant LowCardinality(String),
  time DateTime64(3, 'UTC'),
  in_if UInt32,
  out_if UInt32,
  in_if_name LowCardinality(String),
  out_if_name LowCardinality(String),
  protocol UInt8,
  app LowCardinality(String),
  partition LowCardinality(String),
  sampler_address LowCardinality(String),
  exporter_name LowCardinality(String),
  exporter_uid LowCardinality(String),
  flow_source LowCardinality(String),
  direction LowCardinality(String),
  weight SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4),
  bytes_out SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4),
  bytes_in SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4),
  packets_out SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4),
  packets_in SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4)
)
ENGINE = AggregatingMergeTree
PARTITION BY toMonday(time)
PRIMARY KEY (tenant, time)
ORDER BY (tenant, time, in_if, out_if, in_if_name, out_if_name, protocol, app,
  partition, sampler_address, exporter_name, exporter_uid, flow_source, direction)
SETTINGS non_replicated_deduplication_window = 10000;

CREATE MATERIALIZED VIEW IF NOT EXISTS to_flow_traffic_hours TO flow_traffic_hours AS
SELECT tenant, toDateTime64(toStartOfHour(time), 3, 'UTC') AS time, in_if, out_if, in_if_name, out_if_name, protocol, app,
  partition, sampler_address, exporter_name, exporter_uid, flow_source, direction,
  sum(weight) AS weight,
  sum(bytes_out) AS bytes_out,
  sum(bytes_in) AS bytes_in,
  sum(packets_out) AS packets_out,
  sum(packets_in) AS packets_in
FROM flow_traffic_minutes GROUP BY ALL;

CREATE TABLE IF NOT EXISTS flow_place_minutes (
  tenant LowCardinality(String),
  time DateTime64(3, 'UTC'),
  src_as UInt32,
  dst_as UInt32,
  src_country FixedString(2),
  dst_country FixedString(2),
  src_as_name LowCardinality(String),
  dst_as_name LowCardinality(String),
  partition LowCardinality(String),
  sampler_address LowCardinality(String),
  exporter_name LowCardinality(String),
  exporter_uid LowCardinality(String),
  flow_source LowCardinality(String),
  direction LowCardinality(String),
  weight SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4),
  bytes_out SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4),
  bytes_in SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4),
  packets_out SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4),
  packets_in SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4)
)
ENGINE = AggregatingMergeTree
PARTITION BY toMonday(time)
PRIMARY KEY (tenant, time)
ORDER BY (tenant, time, src_as, dst_as, src_country, dst_country, src_as_name, dst_as_name,
  partition, sampler_address, exporter_name, exporter_uid, flow_source, direction)
SETTINGS non_replicated_deduplication_window = 10000;

CREATE VIEW IF NOT EXISTS as_flow_place_minutes AS
SELECT tenant, toDateTime64(toStartOfMinute(time), 3, 'UTC') AS time, src_as, dst_as, src_country, dst_country, src_as_name, dst_as_name,
  partition, sampler_address, exporter_name, exporter_uid, flow_source, direction,
  count() AS weight,
  sum(bytes * sampling_rate) AS bytes_out,
  sum(reverse_bytes * sampling_rate) AS bytes_in,
  sum(packets * sampling_rate) AS packets_out,
  sum(reverse_packets * sampling_rate) AS packets_in
FROM flows GROUP BY ALL;

CREATE TABLE IF NOT EXISTS flow_place_hours (
  tenant LowCardinality(String),
  time DateTime64(3, 'UTC'),
  src_as UInt32,
  dst_as UInt32,
  src_country FixedString(2),
  dst_country FixedString(2),
  src_as_name LowCardinality(String),
  dst_as_name LowCardinality(String),
  partition LowCardinality(String),
  sampler_address LowCardinality(String),
  exporter_name LowCardinality(String),
  exporter_uid LowCardinality(String),
  flow_source LowCardinality(String),
  direction LowCardinality(String),
  weight SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4),
  bytes_out SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4),
  bytes_in SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4),
  packets_out SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4),
  packets_in SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4)
)
ENGINE = AggregatingMergeTree
PARTITION BY toMonday(time)
PRIMARY KEY (tenant, time)
ORDER BY (tenant, time, src_as, dst_as, src_country, dst_country, src_as_name, dst_as_name,
  partition, sampler_address, exporter_name, exporter_uid, flow_source, direction)
SETTINGS non_replicated_deduplication_window = 10000;

CREATE MATERIALIZED VIEW IF NOT EXISTS to_flow_place_hours TO flow_place_hours AS
SELECT tenant, toDateTime64(toStartOfHour(time), 3, 'UTC') AS time, src_as, dst_as, src_country, dst_country, src_as_name, dst_as_name,
  partition, sampler_address, exporter_name, exporter_uid, flow_source, direction,
  sum(weight) AS weight,
  sum(bytes_out) AS bytes_out,
  sum(bytes_in) AS bytes_in,
  sum(packets_out) AS packets_out,
  sum(packets_in) AS packets_in
FROM flow_place_minutes GROUP BY ALL;

CREATE TABLE IF NOT EXISTS flow_sources (
  tenant LowCardinality(String),
  time DateTime64(3, 'UTC'),
  src_ip IPv6 CODEC(ZSTD(1)),
  src_device_uid LowCardinality(String),
  src_hostname LowCardinality(String),
  src_country FixedString(2),
  src_as UInt32,
  src_as_name LowCardinality(String),
  partition LowCardinality(String),
  sampler_address LowCardinality(String),
  exporter_name LowCardinality(String),
  exporter_uid LowCardinality(String),
  flow_source LowCardinality(String),
  direction LowCardinality(String),
  weight SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4),
  bytes_out SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4),
  bytes_in SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4),
  packets_out SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4),
  packets_in SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4)
)
ENGINE = AggregatingMergeTree
PARTITION BY toDate(time)
PRIMARY KEY (tenant, time)
ORDER BY (tenant, time, src_ip, src_device_uid, src_hostname, src_country, src_as, src_as_name,
  partition, sampler_address, exporter_name, exporter_uid, flow_source, direction)
SETTINGS non_replicated_deduplication_window = 10000;

CREATE VIEW IF NOT EXISTS as_flow_sources AS
SELECT tenant, toDateTime64(toStartOfFiveMinutes(time), 3, 'UTC') AS time, src_ip, src_device_uid, src_hostname, src_country, src_as, src_as_name,
  partition, sampler_address, exporter_name, exporter_uid, flow_source, direction,
  count() AS weight,
  sum(bytes * sampling_rate) AS bytes_out,
  sum(reverse_bytes * sampling_rate) AS bytes_in,
  sum(packets * sampling_rate) AS packets_out,
  sum(reverse_packets * sampling_rate) AS packets_in
FROM flows GROUP BY ALL;

CREATE TABLE IF NOT EXISTS flow_destinations (
  tenant LowCardinality(String),
  time DateTime64(3, 'UTC'),
  dst_ip IPv6 CODEC(ZSTD(1)),
  dst_device_uid LowCardinality(String),
  dst_hostname LowCardinality(String),
  dst_country FixedString(2),
  dst_as UInt32,
  dst_as_name LowCardinality(String),
  partition LowCardinality(String),
  sampler_address LowCardinality(String),
  exporter_name LowCardinality(String),
  exporter_uid LowCardinality(String),
  flow_source LowCardinality(String),
  direction LowCardinality(String),
  weight SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4),
  bytes_out SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4),
  bytes_in SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4),
  packets_out SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4),
  packets_in SimpleAggregateFunction(sum, UInt64) CODEC(T64, LZ4)
)
ENGINE = AggregatingMergeTree
PARTITION BY toDate(time)
PRIMARY KEY (tenant, time)
ORDER BY (tenant, time, dst_ip, dst_device_uid, dst_hostname, dst_country, dst_as, dst_as_name,
  partition, sampler_address, exporter_name, exporter_uid, flow_source, direction)
SETTINGS non_replicated_deduplication_window = 10000;

CREATE VIEW IF NOT EXISTS as_flow_destinations AS
SELECT tenant, toDateTime64(toStartOfFiveMinutes(time), 3, 'UTC') AS time, dst_ip, dst_device_uid, dst_hostname, dst_country, dst_as, dst_as_name,
  partition, sampler_address, exporter_name, exporter_uid, flow_source, direction,
  count() AS weight,
  sum(bytes * sampling_rate) AS bytes_out,
  sum(reverse_bytes * sampling_rate) AS bytes_in,
  sum(packets * sampling_rate) AS packets_out,
  sum(reverse_packets * sampling_rate) AS packets_in
FROM flows GROUP BY ALL;
