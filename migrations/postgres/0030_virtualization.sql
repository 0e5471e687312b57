-- What hypervisors tell of themselves. A host that is in no cluster is a cluster of one.
CREATE TABLE virtual_clusters (
  id uuid PRIMARY KEY,
  tenant text COLLATE "C" NOT NULL,
  partition text COLLATE "C" NOT NULL,
  provider text NOT NULL,
  -- What all its hosts have in common, such as the hash of their CA. Names are often the same in two clusters.
  fingerprint text,
  name text NOT NULL,
  is_standalone boolean NOT NULL,
  is_quorate boolean,
  version text,
  ceph_health text,
  ceph_checks text[] NOT NULL,
  ceph_used_bytes float8,
  ceph_total_bytes float8,
  -- The integration of the latest reading.
  read_by text NOT NULL,
  read_at timestamptz NOT NULL,
  -- After this a row is too old to stand for the present.
  stale_at timestamptz NOT NULL,
  created_at timestamptz NOT NULL,
  FOREIGN KEY (tenant, partition) REFERENCES partitions ON DELETE CASCADE
);
CALL isolate_tenants('virtual_clusters', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

-- Who reads a cluster, and what its latest reading lacked.
CREATE TABLE virtual_sources (
  tenant text COLLATE "C" NOT NULL,
  cluster_id uuid NOT NULL REFERENCES virtual_clusters ON DELETE CASCADE,
  integration text COLLATE "C" NOT NULL,
  problems text[] NOT NULL,
  PRIMARY KEY (cluster_id, integration),
  FOREIGN KEY (tenant, integration) REFERENCES integrations (tenant, name) ON DELETE CASCADE ON UPDATE CASCADE
);
CALL isolate_tenants('virtual_sources', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

CREATE FUNCTION drop_unread_cluster() RETURNS trigger
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
  DELETE FROM virtual_clusters
  WHERE id = OLD.cluster_id AND NOT EXISTS (SELECT FROM virtual_sources WHERE cluster_id = OLD.cluster_id);
  RETURN NULL;
END $$;
CREATE TRIGGER drop_unread_cluster AFTER DELETE ON virtual_sources FOR EACH ROW EXECUTE FUNCTION drop_unread_cluster();

-- In the tables below, `key` tells a cluster's rows apart and `host` is a host's name.
CREATE TABLE virtual_hosts (
  id uuid PRIMARY KEY,
  tenant text COLLATE "C" NOT NULL,
  cluster_id uuid NOT NULL REFERENCES virtual_clusters ON DELETE CASCADE,
  key text COLLATE "C" NOT NULL,
  name text NOT NULL,
  status text NOT NULL,
  ip text,
  version text,
  kernel text,
  cpu_model text,
  cpus float8,
  cpu_percent float8,
  memory_used_bytes float8,
  memory_total_bytes float8,
  memory_percent float8,
  disk_used_bytes float8,
  disk_total_bytes float8,
  disk_percent float8,
  uptime_seconds float8,
  io_wait_percent float8,
  load_average float8,
  swap_percent float8,
  device_uid text COLLATE "C",
  -- When its networks and disks were last read.
  details_at timestamptz,
  read_at timestamptz NOT NULL,
  stale_at timestamptz NOT NULL,
  created_at timestamptz NOT NULL,
  UNIQUE (cluster_id, key)
);
CREATE INDEX virtual_hosts_by_device ON virtual_hosts (device_uid);
CALL isolate_tenants('virtual_hosts', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

CREATE TABLE virtual_guests (
  id uuid PRIMARY KEY,
  tenant text COLLATE "C" NOT NULL,
  cluster_id uuid NOT NULL REFERENCES virtual_clusters ON DELETE CASCADE,
  key text COLLATE "C" NOT NULL,
  name text,
  vmid text NOT NULL,
  type text NOT NULL,
  host text NOT NULL,
  status text NOT NULL,
  is_template boolean NOT NULL,
  pool text,
  tags text[] NOT NULL,
  ha_state text,
  lock text,
  uuid text,
  os_type text,
  starts_on_boot boolean,
  has_agent boolean,
  nics jsonb NOT NULL,
  macs text[] NOT NULL,
  volumes jsonb NOT NULL,
  addresses text[] NOT NULL,
  address_source text,
  cpus float8,
  cpu_percent float8,
  memory_used_bytes float8,
  memory_total_bytes float8,
  memory_percent float8,
  disk_used_bytes float8,
  disk_total_bytes float8,
  disk_percent float8,
  uptime_seconds float8,
  in_bps float8,
  out_bps float8,
  read_bytes_per_second float8,
  write_bytes_per_second float8,
  device_uid text COLLATE "C",
  -- What the next rates are computed from.
  counters jsonb,
  -- When its configuration was last read.
  details_at timestamptz,
  -- The addresses that it gave when it was last asked.
  reported_addresses text[] NOT NULL,
  reported_at timestamptz,
  read_at timestamptz NOT NULL,
  stale_at timestamptz NOT NULL,
  created_at timestamptz NOT NULL,
  UNIQUE (cluster_id, key)
) WITH (fillfactor = 50);
CREATE INDEX virtual_guests_by_device ON virtual_guests (device_uid);
CREATE INDEX virtual_guests_by_mac ON virtual_guests USING gin (macs);
CALL isolate_tenants('virtual_guests', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

CREATE TABLE virtual_storage (
  id uuid PRIMARY KEY,
  tenant text COLLATE "C" NOT NULL,
  cluster_id uuid NOT NULL REFERENCES virtual_clusters ON DELETE CASCADE,
  key text COLLATE "C" NOT NULL,
  name text NOT NULL,
  host text,
  type text,
  is_shared boolean NOT NULL,
  status text NOT NULL,
  content text[] NOT NULL,
  hosts text[] NOT NULL,
  used_bytes float8,
  total_bytes float8,
  used_percent float8,
  read_at timestamptz NOT NULL,
  stale_at timestamptz NOT NULL,
  created_at timestamptz NOT NULL,
  UNIQUE (cluster_id, key)
);
CALL isolate_tenants('virtual_storage', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

CREATE TABLE virtual_networks (
  id uuid PRIMARY KEY,
  tenant text COLLATE "C" NOT NULL,
  cluster_id uuid NOT NULL REFERENCES virtual_clusters ON DELETE CASCADE,
  key text COLLATE "C" NOT NULL,
  name text NOT NULL,
  host text NOT NULL,
  type text,
  is_active boolean,
  addresses text[] NOT NULL,
  gateway text,
  ports text[] NOT NULL,
  vlan float8,
  mtu float8,
  comment text,
  read_at timestamptz NOT NULL,
  stale_at timestamptz NOT NULL,
  created_at timestamptz NOT NULL,
  UNIQUE (cluster_id, key)
);
CALL isolate_tenants('virtual_networks', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

CREATE TABLE virtual_disks (
  id uuid PRIMARY KEY,
  tenant text COLLATE "C" NOT NULL,
  cluster_id uuid NOT NULL REFERENCES virtual_clusters ON DELETE CASCADE,
  key text COLLATE "C" NOT NULL,
  name text NOT NULL,
  host text NOT NULL,
  type text,
  vendor text,
  model text,
  serial_number text,
  size_bytes float8,
  used_for text,
  health text NOT NULL,
  wear_percent float8,
  temperature_celsius float8,
  power_on_hours float8,
  bad_sectors float8,
  smart jsonb NOT NULL,
  read_at timestamptz NOT NULL,
  stale_at timestamptz NOT NULL,
  created_at timestamptz NOT NULL,
  UNIQUE (cluster_id, key)
);
CALL isolate_tenants('virtual_disks', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

CREATE TABLE virtual_pools (
  id uuid PRIMARY KEY,
  tenant text COLLATE "C" NOT NULL,
  cluster_id uuid NOT NULL REFERENCES virtual_clusters ON DELETE CASCADE,
  key text COLLATE "C" NOT NULL,
  name text NOT NULL,
  host text,
  type text NOT NULL,
  health text,
  state text,
  used_bytes float8,
  total_bytes float8,
  used_percent float8,
  fragmentation_percent float8,
  errors float8,
  scan text,
  replicas float8,
  min_replicas float8,
  placement_groups float8,
  members text[] NOT NULL,
  read_at timestamptz NOT NULL,
  stale_at timestamptz NOT NULL,
  created_at timestamptz NOT NULL,
  UNIQUE (cluster_id, key)
);
CALL isolate_tenants('virtual_pools', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

CREATE TABLE virtual_osds (
  id uuid PRIMARY KEY,
  tenant text COLLATE "C" NOT NULL,
  cluster_id uuid NOT NULL REFERENCES virtual_clusters ON DELETE CASCADE,
  key text COLLATE "C" NOT NULL,
  name text NOT NULL,
  host text,
  status text NOT NULL,
  is_in boolean,
  device_class text,
  version text,
  used_bytes float8,
  total_bytes float8,
  used_percent float8,
  latency_ms float8,
  read_at timestamptz NOT NULL,
  stale_at timestamptz NOT NULL,
  created_at timestamptz NOT NULL,
  UNIQUE (cluster_id, key)
);
CALL isolate_tenants('virtual_osds', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');
