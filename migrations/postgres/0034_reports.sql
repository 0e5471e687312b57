CREATE TABLE reports (
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  name text COLLATE "C" NOT NULL,
  spec jsonb NOT NULL,
  partition text COLLATE "C" GENERATED ALWAYS AS (spec ->> 'partition') STORED,
  -- The first time of its cron that has no run yet.
  next_run_at timestamptz,
  created_at timestamptz NOT NULL DEFAULT now(),
  updated_at timestamptz NOT NULL DEFAULT now(),
  PRIMARY KEY (tenant, name),
  FOREIGN KEY (tenant, partition) REFERENCES partitions
);
CREATE INDEX reports_by_next_run ON reports (next_run_at) WHERE next_run_at IS NOT NULL;
CALL isolate_tenants('reports', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

-- Keeps a channel from being deleted while a report is mailed through it.
CREATE TABLE report_channels (
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  report text COLLATE "C" NOT NULL,
  channel text COLLATE "C" NOT NULL,
  PRIMARY KEY (tenant, report, channel),
  FOREIGN KEY (tenant, report) REFERENCES reports ON DELETE CASCADE,
  FOREIGN KEY (tenant, channel) REFERENCES channels (tenant, name)
);
CALL isolate_tenants('report_channels', 'tenant', 'SELECT, INSERT, DELETE');

-- A run has a copy of what it shows, and outlives its report.
CREATE TABLE report_runs (
  id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  serial bigint GENERATED ALWAYS AS IDENTITY,
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  report text COLLATE "C",
  title text NOT NULL,
  trigger text NOT NULL,
  content jsonb NOT NULL,
  -- What a reader must have.
  permissions text[] NOT NULL,
  period_from timestamptz NOT NULL,
  period_to timestamptz NOT NULL,
  channels text[] NOT NULL,
  status text NOT NULL DEFAULT 'queued',
  attempts integer NOT NULL DEFAULT 0,
  reason text,
  sections jsonb NOT NULL DEFAULT '[]',
  summary text,
  summary_error text,
  created_by text,
  created_at timestamptz NOT NULL DEFAULT now(),
  -- When its next attempt may start.
  due_at timestamptz NOT NULL,
  finished_at timestamptz
);
CREATE INDEX report_runs_by_report ON report_runs (tenant, report, serial);
CREATE INDEX report_runs_under_way ON report_runs (tenant, serial) WHERE finished_at IS NULL;
CALL isolate_tenants('report_runs', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

CREATE TABLE report_files (
  tenant text COLLATE "C" NOT NULL,
  run_id uuid NOT NULL REFERENCES report_runs ON DELETE CASCADE,
  -- `html`, or the name of a table.
  name text COLLATE "C" NOT NULL,
  gzipped bytea NOT NULL,
  PRIMARY KEY (run_id, name)
);
CALL isolate_tenants('report_files', 'tenant', 'SELECT, INSERT');

ALTER TABLE notifications ADD report_run uuid;
CREATE INDEX notifications_by_report_run ON notifications (report_run) WHERE report_run IS NOT NULL;

-- What maintenance windows said before they were edited or deleted. The alert evaluator writes it.
CREATE TABLE past_windows (
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  name text COLLATE "C" NOT NULL,
  spec jsonb NOT NULL,
  written_at timestamptz NOT NULL,
  replaced_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX past_windows_by_time ON past_windows (tenant, replaced_at);
CALL isolate_tenants('past_windows', 'tenant', 'SELECT, INSERT, DELETE');
