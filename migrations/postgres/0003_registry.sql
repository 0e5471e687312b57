CREATE TABLE partitions (
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  name text COLLATE "C" NOT NULL,
  description text,
  created_at timestamptz NOT NULL DEFAULT now(),
  PRIMARY KEY (tenant, name)
);
CALL isolate_tenants('partitions', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

-- A trigger, so that no tenant is ever without its partition although another service creates tenants.
CREATE FUNCTION add_default_partition() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  INSERT INTO partitions (tenant, name) VALUES (NEW.slug, 'default');
  RETURN NULL;
END $$;
CREATE TRIGGER add_default_partition AFTER INSERT ON tenants
  FOR EACH ROW EXECUTE FUNCTION add_default_partition();

CREATE TABLE certificate_authority (
  only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
  certificate text NOT NULL,
  sealed_key text NOT NULL
);
GRANT SELECT, INSERT, UPDATE ON certificate_authority TO rookery_system;

CREATE TABLE pollers (
  id text PRIMARY KEY,
  url text NOT NULL,
  seen_at timestamptz NOT NULL DEFAULT now()
);
GRANT SELECT ON pollers TO rookery_tenant;
GRANT SELECT, INSERT, UPDATE, DELETE ON pollers TO rookery_system;

CREATE TABLE edge_packages (
  id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  serial bigint GENERATED ALWAYS AS IDENTITY,
  tenant text COLLATE "C" NOT NULL,
  partition text COLLATE "C" NOT NULL,
  name text COLLATE "C" NOT NULL,
  status text NOT NULL DEFAULT 'created',
  token_hash bytea UNIQUE,
  created_by text NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now(),
  expires_at timestamptz NOT NULL,
  FOREIGN KEY (tenant, partition) REFERENCES partitions ON DELETE CASCADE
);
CREATE INDEX edge_packages_by_tenant ON edge_packages (tenant, serial);
CALL isolate_tenants('edge_packages', 'tenant', 'SELECT, INSERT, UPDATE');

CREATE TABLE agents (
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  name text COLLATE "C" NOT NULL,
  partition text COLLATE "C" NOT NULL,
  package_id uuid NOT NULL,
  fingerprint text NOT NULL,
  certificate_expires_at timestamptz NOT NULL,
  profile jsonb,
  address text,
  poller text,
  enrolled_at timestamptz NOT NULL DEFAULT now(),
  connected_at timestamptz,
  disconnected_at timestamptz,
  PRIMARY KEY (tenant, name),
  FOREIGN KEY (tenant, partition) REFERENCES partitions
);
CALL isolate_tenants('agents', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');
