-- The key with which a tenant's approvals are signed.
CREATE TABLE plugin_keys (
  tenant text COLLATE "C" PRIMARY KEY REFERENCES tenants ON DELETE CASCADE,
  public_key text NOT NULL,
  sealed text NOT NULL
);
CALL isolate_tenants('plugin_keys', 'tenant', 'SELECT, INSERT, UPDATE');

CREATE TABLE plugins (
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  name text COLLATE "C" NOT NULL,
  active_version text COLLATE "C",
  updated_at timestamptz NOT NULL DEFAULT now(),
  PRIMARY KEY (tenant, name)
);
CALL isolate_tenants('plugins', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

CREATE TABLE plugin_versions (
  tenant text COLLATE "C" NOT NULL,
  plugin text COLLATE "C" NOT NULL,
  version text COLLATE "C" NOT NULL,
  status text NOT NULL DEFAULT 'staged',
  title text NOT NULL,
  description text,
  source text,
  bundle bytea NOT NULL,
  bundle_sha256 text NOT NULL,
  module_sha256 text NOT NULL,
  module_bytes integer NOT NULL,
  manifest text NOT NULL,
  entrypoint text NOT NULL,
  -- Not jsonb, which would lose the order of a form's fields.
  schema json NOT NULL,
  widgets jsonb,
  requested jsonb NOT NULL,
  granted jsonb,
  statement text,
  signature text,
  uploaded_by text NOT NULL,
  uploaded_at timestamptz NOT NULL DEFAULT clock_timestamp(),
  decided_by text,
  decided_at timestamptz,
  note text,
  PRIMARY KEY (tenant, plugin, version),
  FOREIGN KEY (tenant, plugin) REFERENCES plugins ON DELETE CASCADE
);
-- A zip does not compress again.
ALTER TABLE plugin_versions ALTER bundle SET STORAGE EXTERNAL;
CALL isolate_tenants('plugin_versions', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

ALTER TABLE checks
  ADD plugin text COLLATE "C" GENERATED ALWAYS AS (spec ->> 'plugin') STORED,
  ADD FOREIGN KEY (tenant, plugin) REFERENCES plugins;
CREATE INDEX checks_by_plugin ON checks (tenant, plugin) WHERE plugin IS NOT NULL;

-- Keeps a credential that a plugin's check names, other than as its `credential`, from being deleted.
CREATE TABLE check_credentials (
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  check_name text COLLATE "C" NOT NULL,
  credential text COLLATE "C" NOT NULL,
  PRIMARY KEY (tenant, check_name, credential),
  FOREIGN KEY (tenant, check_name) REFERENCES checks (tenant, name) ON DELETE CASCADE,
  FOREIGN KEY (tenant, credential) REFERENCES credentials
);
CREATE INDEX check_credentials_by_credential ON check_credentials (tenant, credential);
CALL isolate_tenants('check_credentials', 'tenant', 'SELECT, INSERT, DELETE');

-- A grant holds those secrets too.
CREATE OR REPLACE FUNCTION advance_standby_of_credential() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
  INSERT INTO standby_versions (tenant, partition, shard)
  SELECT tenant, partition, shard FROM checks WHERE tenant = NEW.tenant AND credential = NEW.name
  UNION
  SELECT tenant, partition, shard FROM checks
  WHERE tenant = NEW.tenant AND plugin IS NOT NULL AND coalesce(generated_by, name) IN (
    SELECT check_name FROM check_credentials WHERE tenant = NEW.tenant AND credential = NEW.name
  )
  ORDER BY 1, 2, 3
  ON CONFLICT (tenant, partition, shard)
  DO UPDATE SET version = greatest(standby_versions.version + 1, excluded.version);
  RETURN NULL;
END $$;
