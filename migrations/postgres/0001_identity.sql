-- Every table with a tenant's rows goes through this. `rookery.tenant` is set for each transaction.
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

-- A slug is never used again: streams, ClickHouse and the audit log may still hold its rows.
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
  -- `api`, or `bootstrap` or `local` for a key that a node was started with.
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
