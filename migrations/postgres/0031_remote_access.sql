-- The keys of a tenant's SSH user CA. One that signs no more has no private half.
CREATE TABLE ssh_authority_keys (
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  state text NOT NULL CHECK (state IN ('signing', 'next', 'previous')),
  public_key text NOT NULL,
  sealed text,
  created_at timestamptz NOT NULL DEFAULT now(),
  signed_until timestamptz,
  PRIMARY KEY (tenant, state)
);
CALL isolate_tenants('ssh_authority_keys', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

CREATE TABLE ssh_policies (
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  name text COLLATE "C" NOT NULL,
  spec jsonb NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now(),
  updated_at timestamptz NOT NULL DEFAULT now(),
  PRIMARY KEY (tenant, name)
);
CALL isolate_tenants('ssh_policies', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

CREATE TABLE host_keys (
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  partition text COLLATE "C" NOT NULL,
  host text COLLATE "C" NOT NULL,
  -- A hash or a pattern, which no index can find.
  is_indirect boolean NOT NULL GENERATED ALWAYS AS (host ~ '[|*?!]') STORED,
  key_type text NOT NULL,
  public_key text NOT NULL,
  fingerprint text COLLATE "C" NOT NULL,
  status text NOT NULL,
  source text NOT NULL,
  replaces text[] NOT NULL DEFAULT '{}',
  created_at timestamptz NOT NULL DEFAULT clock_timestamp(),
  last_seen_at timestamptz,
  UNIQUE (tenant, partition, host, fingerprint),
  FOREIGN KEY (tenant, partition) REFERENCES partitions ON DELETE CASCADE
);
CREATE INDEX host_keys_indirect ON host_keys (tenant, partition) WHERE is_indirect;
CREATE INDEX host_keys_by_fingerprint ON host_keys (tenant, fingerprint);
CALL isolate_tenants('host_keys', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

-- It names its user, device and agent without a reference, as it outlasts them.
CREATE TABLE terminal_sessions (
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  -- Also the serial of its certificate.
  number bigint GENERATED ALWAYS AS IDENTITY,
  ticket_hash bytea NOT NULL UNIQUE,
  status text NOT NULL DEFAULT 'requested',
  -- When its ticket expires, and then its lease.
  held_until timestamptz NOT NULL,
  mode text NOT NULL,
  user_id text NOT NULL,
  username text NOT NULL,
  home_tenant text NOT NULL,
  sign_in_id text NOT NULL,
  source_address text,
  device_uid text NOT NULL,
  device_name text NOT NULL,
  partition text NOT NULL,
  ip text NOT NULL,
  port integer NOT NULL,
  principal text NOT NULL,
  method text NOT NULL,
  policies text[] NOT NULL,
  agent text,
  host_key_fingerprint text,
  certificate_expires_at timestamptz,
  requested_at timestamptz NOT NULL DEFAULT now(),
  opened_at timestamptz,
  closed_at timestamptz,
  close_reason text,
  close_message text
);
CREATE INDEX terminal_sessions_by_number ON terminal_sessions (tenant, number);
CREATE INDEX terminal_sessions_live ON terminal_sessions (tenant) WHERE status <> 'closed';
CREATE INDEX terminal_sessions_by_end ON terminal_sessions (closed_at);
CREATE INDEX terminal_sessions_by_host_key ON terminal_sessions (tenant, host_key_fingerprint) WHERE mode = 'console';
CALL isolate_tenants('terminal_sessions', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');
