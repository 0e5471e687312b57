CREATE TABLE devices (
  uid text COLLATE "C" PRIMARY KEY,
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  -- The address, with `@partition` outside the default partition.
  key text COLLATE "C" NOT NULL,
  spec jsonb NOT NULL,
  ip inet NOT NULL,
  type_id integer NOT NULL,
  risk_level_id integer,
  partition text COLLATE "C" GENERATED ALWAYS AS (spec ->> 'partition') STORED,
  hostname text GENERATED ALWAYS AS (spec ->> 'hostname') STORED,
  tags jsonb GENERATED ALWAYS AS (coalesce(spec -> 'tags', '{}')) STORED,
  discovery_sources text[] NOT NULL,
  -- Null while no check of it has an answer.
  is_available boolean,
  first_seen_time timestamptz NOT NULL DEFAULT now(),
  last_seen_time timestamptz NOT NULL DEFAULT now(),
  created_time timestamptz NOT NULL DEFAULT now(),
  modified_time timestamptz NOT NULL DEFAULT now(),
  deleted_at timestamptz,
  deleted_by text,
  deleted_reason text,
  revision bigint NOT NULL,
  -- A deleted device does not keep its partition from being deleted.
  live_partition text COLLATE "C"
    GENERATED ALWAYS AS (CASE WHEN deleted_at IS NULL THEN spec ->> 'partition' END) STORED,
  UNIQUE NULLS NOT DISTINCT (key, tenant, deleted_at),
  FOREIGN KEY (tenant, live_partition) REFERENCES partitions
-- Room in each page lets `last_seen_time` move without touching an index.
) WITH (fillfactor = 80);
CREATE INDEX devices_by_revision ON devices (tenant, revision);
CALL isolate_tenants('devices', 'tenant', 'SELECT, INSERT, UPDATE');

-- The last revision given out. Writers hold the row's lock, so a tenant's revisions commit in order.
CREATE TABLE device_revisions (
  tenant text COLLATE "C" PRIMARY KEY REFERENCES tenants ON DELETE CASCADE,
  revision bigint NOT NULL
);
CALL isolate_tenants('device_revisions', 'tenant', 'SELECT, INSERT, UPDATE');
