CREATE TABLE integrations (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  name text COLLATE "C" NOT NULL,
  spec jsonb NOT NULL,
  type text COLLATE "C" GENERATED ALWAYS AS (spec ->> 'type') STORED,
  partition text COLLATE "C" GENERATED ALWAYS AS (spec ->> 'partition') STORED,
  credential text COLLATE "C" GENERATED ALWAYS AS (spec ->> 'credential') STORED,
  -- Null while it is paused, and while a run is under way.
  next_run_at timestamptz,
  last_success_at timestamptz,
  failures integer NOT NULL DEFAULT 0,
  created_at timestamptz NOT NULL DEFAULT now(),
  updated_at timestamptz NOT NULL DEFAULT now(),
  UNIQUE (tenant, name),
  FOREIGN KEY (tenant, partition) REFERENCES partitions,
  FOREIGN KEY (tenant, credential) REFERENCES credentials
);
CREATE INDEX integrations_by_next_run ON integrations (next_run_at) WHERE next_run_at IS NOT NULL;
CALL isolate_tenants('integrations', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

CREATE TABLE integration_runs (
  id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  serial bigint GENERATED ALWAYS AS IDENTITY,
  tenant text COLLATE "C" NOT NULL,
  integration_id bigint NOT NULL REFERENCES integrations ON DELETE CASCADE,
  integration text COLLATE "C" NOT NULL,
  type text COLLATE "C" NOT NULL,
  partition text COLLATE "C" NOT NULL,
  status text NOT NULL DEFAULT 'queued',
  trigger text NOT NULL,
  -- More than one if its node died.
  attempts integer NOT NULL DEFAULT 0,
  counts jsonb NOT NULL DEFAULT '{}',
  agents text[] NOT NULL DEFAULT '{}',
  reason text,
  warnings text[] NOT NULL DEFAULT '{}',
  created_at timestamptz NOT NULL DEFAULT now(),
  started_at timestamptz,
  finished_at timestamptz
);
CREATE INDEX integration_runs_by_integration ON integration_runs (integration_id, serial);
-- One that runs, and one that waits for it.
CREATE UNIQUE INDEX integration_runs_under_way ON integration_runs (integration_id, status) WHERE finished_at IS NULL;
CALL isolate_tenants('integration_runs', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

CREATE TABLE integration_prefixes (
  tenant text COLLATE "C" NOT NULL,
  integration_id bigint NOT NULL REFERENCES integrations ON DELETE CASCADE,
  cidr cidr NOT NULL,
  site text,
  description text,
  PRIMARY KEY (integration_id, cidr)
);
CALL isolate_tenants('integration_prefixes', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

-- What each integration says of a device. The inventory writes it.
CREATE TABLE device_reports (
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  integration bigint NOT NULL,
  id text COLLATE "C" NOT NULL,
  source text COLLATE "C" NOT NULL,
  device_uid text COLLATE "C" NOT NULL,
  ip text,
  addresses text[] NOT NULL,
  fields jsonb NOT NULL,
  claim jsonb,
  PRIMARY KEY (integration, id)
);
CREATE INDEX device_reports_by_device ON device_reports (device_uid);
CALL isolate_tenants('device_reports', 'tenant', 'SELECT, INSERT, DELETE');
CREATE TRIGGER analyze_when_doubled AFTER INSERT ON device_reports EXECUTE FUNCTION analyze_when_doubled();

-- Deleted integrations whose reports are still to be withdrawn.
CREATE TABLE integration_removals (
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  integration_id bigint PRIMARY KEY
);
CALL isolate_tenants('integration_removals', 'tenant', 'SELECT, INSERT, DELETE');

CREATE TABLE awx_jobs (
  id uuid PRIMARY KEY,
  serial bigint GENERATED ALWAYS AS IDENTITY,
  tenant text COLLATE "C" NOT NULL,
  integration_id bigint NOT NULL REFERENCES integrations ON DELETE CASCADE,
  integration text COLLATE "C" NOT NULL,
  template text NOT NULL,
  job_id bigint NOT NULL,
  url text NOT NULL,
  hosts text[] NOT NULL,
  status text NOT NULL,
  explanation text,
  ignored text[] NOT NULL,
  launched_by text NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now(),
  asked_at timestamptz NOT NULL DEFAULT '2000-01-01Z',
  finished_at timestamptz
);
CREATE INDEX awx_jobs_by_integration ON awx_jobs (integration_id, serial);
CALL isolate_tenants('awx_jobs', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');
