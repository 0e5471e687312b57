CREATE TABLE alert_rules (
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  name text COLLATE "C" NOT NULL,
  spec jsonb NOT NULL,
  last_error text,
  created_at timestamptz NOT NULL DEFAULT now(),
  updated_at timestamptz NOT NULL DEFAULT now(),
  PRIMARY KEY (tenant, name)
);
CALL isolate_tenants('alert_rules', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

CREATE TABLE maintenance_windows (
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  name text COLLATE "C" NOT NULL,
  spec jsonb NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now(),
  updated_at timestamptz NOT NULL DEFAULT now(),
  PRIMARY KEY (tenant, name)
);
CALL isolate_tenants('maintenance_windows', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

CREATE TABLE silences (
  id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  serial bigint GENERATED ALWAYS AS IDENTITY,
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  match text NOT NULL,
  comment text NOT NULL,
  starts_at timestamptz NOT NULL DEFAULT now(),
  ends_at timestamptz NOT NULL,
  created_by text NOT NULL
);
CREATE INDEX silences_by_tenant ON silences (tenant, serial);
CALL isolate_tenants('silences', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

CREATE TABLE alerts (
  id uuid PRIMARY KEY,
  serial bigint GENERATED ALWAYS AS IDENTITY,
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  condition_key text COLLATE "C" NOT NULL,
  rule text COLLATE "C" NOT NULL,
  source_type text NOT NULL,
  status text NOT NULL,
  severity text NOT NULL,
  title text NOT NULL,
  description text NOT NULL,
  labels jsonb NOT NULL,
  metric_name text,
  metric_value double precision,
  threshold_value double precision,
  comparison text,
  suppressed_by text,
  cause text,
  flapping boolean NOT NULL,
  triggered_at timestamptz NOT NULL,
  fired_at timestamptz,
  acknowledged_at timestamptz,
  acknowledged_by text,
  resolved_at timestamptz,
  resolution_note text,
  escalation_level integer NOT NULL,
  notification_count integer NOT NULL,
  last_notification_at timestamptz,
  history jsonb NOT NULL,
  updated_at timestamptz NOT NULL
);
CREATE INDEX alerts_by_tenant ON alerts (tenant, serial);
CREATE INDEX alerts_by_time ON alerts (tenant, triggered_at);
CREATE INDEX open_alerts ON alerts (tenant, rule) WHERE status <> 'resolved';
CALL isolate_tenants('alerts', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

-- What the evaluator's shards remember, so that the next owner carries on. `keeper` names the shard and the part.
CREATE TABLE alert_memory (
  keeper text COLLATE "C" NOT NULL,
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  key text COLLATE "C" NOT NULL,
  value jsonb NOT NULL,
  PRIMARY KEY (keeper, tenant, key)
);
CALL isolate_tenants('alert_memory', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

-- What the owner of a tenant's alerts has yet to read. Each row holds a list.
CREATE TABLE alert_signals (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  shard integer NOT NULL,
  signals jsonb NOT NULL
);
CALL isolate_tenants('alert_signals', 'tenant', 'SELECT, INSERT, DELETE');
