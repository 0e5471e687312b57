-- Hours whose rollups in ClickHouse are behind their results. `version` grows with each block of results.
CREATE TABLE pending_rollups (
  tenant text COLLATE "C" NOT NULL,
  hour bigint NOT NULL,
  version bigint NOT NULL DEFAULT 1,
  PRIMARY KEY (tenant, hour)
);
CALL isolate_tenants('pending_rollups', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');
