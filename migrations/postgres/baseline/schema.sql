-- The schema after the migration that baseline.json names. An empty database starts here.
-- The migrations say why things are as they are; a test proves that both give the same schema.

CREATE PROCEDURE isolate_tenants(target regclass, tenant_column name, privileges text) LANGUAGE plpgsql AS $$
BEGIN
  EXECUTE format('ALTER TABLE %s ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY', target);
  EXECUTE format(
    'CREATE POLICY own_rows ON %s TO rookery_tenant USING (%I = current_setting(''rookery.tenant'', true))',
    target, tenant_column);
  EXECUTE format('CREATE POLICY all_rows ON %s TO rookery_system USING (true)', target);
  EXECUTE format('GRANT %s ON %s TO rookery_tenant, rookery_system', privileges, target);
END $$;

CREATE TABLE tenants (
  slug text COLLATE "C" PRIMARY KEY,
  name text NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now()
);
CALL isolate_tenants('tenants', 'slug', 'SELECT');
GRANT INSERT, UPDATE, DELETE ON tenants TO rookery_system;

CREATE TABLE retired_tenants (
  slug text COLLATE "C" PRIMARY KEY,
  retired_at timestamptz NOT NULL DEFAULT now()
);
GRANT SELECT, INSERT ON retired_tenants TO rookery_system;

CREATE TABLE users (
  id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  username text COLLATE "C" NOT NULL,
  password_hash text NOT NULL,
  role text NOT NULL,
  disabled boolean NOT NULL DEFAULT false,
  created_at timestamptz NOT NULL DEFAULT now(),
  last_sign_in_at timestamptz,
  UNIQUE (tenant, username)
);
CALL isolate_tenants('users', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

CREATE TABLE sessions (
  id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  tenant text COLLATE "C" NOT NULL,
  user_id uuid NOT NULL REFERENCES users ON DELETE CASCADE,
  token_hash bytea NOT NULL UNIQUE,
  expires_at timestamptz NOT NULL
);
CREATE INDEX sessions_by_user ON sessions (user_id);
CALL isolate_tenants('sessions', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

CREATE TABLE sign_in_attempts (
  bucket text PRIMARY KEY,
  attempts integer NOT NULL,
  resets_at timestamptz NOT NULL
);
GRANT SELECT, INSERT, UPDATE, DELETE ON sign_in_attempts TO rookery_system;

CREATE TABLE api_keys (
  id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  serial bigint GENERATED ALWAYS AS IDENTITY,
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  name text NOT NULL,
  role text NOT NULL,
  scopes text[],
  key_hash bytea NOT NULL UNIQUE,
  hint text NOT NULL,
  source text NOT NULL DEFAULT 'api',
  created_by text NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now(),
  expires_at timestamptz,
  last_used_at timestamptz,
  revoked_at timestamptz
);
CREATE INDEX api_keys_by_tenant ON api_keys (tenant, serial);
CALL isolate_tenants('api_keys', 'tenant', 'SELECT, INSERT, UPDATE');

CREATE TABLE credentials (
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  name text COLLATE "C" NOT NULL,
  fields jsonb NOT NULL,
  sealed text NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now(),
  updated_at timestamptz NOT NULL DEFAULT now(),
  PRIMARY KEY (tenant, name)
);
CALL isolate_tenants('credentials', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

CREATE TABLE audit_log (
  id bigint GENERATED ALWAYS AS IDENTITY,
  time timestamptz NOT NULL DEFAULT now(),
  tenant text COLLATE "C" NOT NULL,
  actor_type text NOT NULL,
  actor text NOT NULL,
  actor_id text,
  actor_tenant text NOT NULL,
  action text NOT NULL,
  target text NOT NULL,
  outcome text NOT NULL,
  source_address text,
  trace_id text,
  details jsonb NOT NULL,
  PRIMARY KEY (tenant, id)
);
CALL isolate_tenants('audit_log', 'tenant', 'SELECT, INSERT');

CREATE TABLE leases (
  shard_group text NOT NULL,
  shard integer NOT NULL,
  owner text,
  fence bigint NOT NULL DEFAULT 0,
  expires_at timestamptz NOT NULL DEFAULT now(),
  position jsonb,
  PRIMARY KEY (shard_group, shard)
) WITH (fillfactor = 30);

CREATE TABLE lease_members (
  shard_group text NOT NULL,
  owner text NOT NULL,
  expires_at timestamptz NOT NULL,
  PRIMARY KEY (shard_group, owner)
);

GRANT SELECT, INSERT, UPDATE, DELETE ON leases, lease_members TO rookery_system;

CREATE TABLE partitions (
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  name text COLLATE "C" NOT NULL,
  description text,
  created_at timestamptz NOT NULL DEFAULT now(),
  PRIMARY KEY (tenant, name)
);
CALL isolate_tenants('partitions', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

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

CREATE TABLE checks (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  name text COLLATE "C" NOT NULL,
  spec jsonb NOT NULL,
  target text NOT NULL,
  shard integer GENERATED ALWAYS AS (id % 32) STORED,
  partition text COLLATE "C" GENERATED ALWAYS AS (spec ->> 'partition') STORED,
  credential text COLLATE "C" GENERATED ALWAYS AS (spec ->> 'credential') STORED,
  type text GENERATED ALWAYS AS (spec ->> 'type') STORED,
  paused boolean GENERATED ALWAYS AS ((spec -> 'paused')::boolean) STORED,
  active_since timestamptz NOT NULL DEFAULT now(),
  created_at timestamptz NOT NULL DEFAULT now(),
  updated_at timestamptz NOT NULL DEFAULT now(),
  UNIQUE (tenant, name),
  FOREIGN KEY (tenant, partition) REFERENCES partitions,
  FOREIGN KEY (tenant, credential) REFERENCES credentials
);
CREATE INDEX checks_by_shard ON checks (shard);
CREATE INDEX checks_by_partition ON checks (tenant, partition);
CREATE INDEX checks_by_credential ON checks (tenant, credential) WHERE credential IS NOT NULL;
CALL isolate_tenants('checks', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

CREATE TABLE check_states (
  check_id bigint PRIMARY KEY REFERENCES checks ON DELETE CASCADE,
  tenant text COLLATE "C" NOT NULL,
  status text NOT NULL,
  summary text NOT NULL,
  slot bigint NOT NULL,
  since timestamptz NOT NULL
);
CALL isolate_tenants('check_states', 'tenant', 'SELECT, INSERT, UPDATE');

CREATE TABLE schedule_changes (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  shard integer NOT NULL,
  check_id bigint NOT NULL
);
GRANT SELECT, DELETE ON schedule_changes TO rookery_system;

CREATE FUNCTION note_schedule_changes() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
  INSERT INTO schedule_changes (shard, check_id) SELECT shard, id FROM changed;
  RETURN NULL;
END $$;
CREATE TRIGGER note_inserts AFTER INSERT ON checks REFERENCING NEW TABLE AS changed
  FOR EACH STATEMENT EXECUTE FUNCTION note_schedule_changes();
CREATE TRIGGER note_updates AFTER UPDATE ON checks REFERENCING NEW TABLE AS changed
  FOR EACH STATEMENT EXECUTE FUNCTION note_schedule_changes();
CREATE TRIGGER note_deletes AFTER DELETE ON checks REFERENCING OLD TABLE AS changed
  FOR EACH STATEMENT EXECUTE FUNCTION note_schedule_changes();
