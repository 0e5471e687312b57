CREATE TABLE channels (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  name text COLLATE "C" NOT NULL,
  fields jsonb NOT NULL,
  sealed text,
  target text NOT NULL,
  shard integer GENERATED ALWAYS AS (id % 8) STORED,
  type text GENERATED ALWAYS AS (fields ->> 'type') STORED,
  credential text COLLATE "C" GENERATED ALWAYS AS (fields ->> 'credential') STORED,
  -- Grows with each edit and each manual retry, on which the channel's sender starts afresh.
  revision integer NOT NULL DEFAULT 0,
  created_at timestamptz NOT NULL DEFAULT now(),
  updated_at timestamptz NOT NULL DEFAULT now(),
  UNIQUE (tenant, name),
  FOREIGN KEY (tenant, credential) REFERENCES credentials
);
CALL isolate_tenants('channels', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

-- Apart from `channels`, so that a delivery never waits for an edit.
CREATE TABLE channel_states (
  channel_id bigint PRIMARY KEY REFERENCES channels ON DELETE CASCADE,
  tenant text COLLATE "C" NOT NULL,
  failing_since timestamptz,
  last_error text,
  last_delivered_at timestamptz,
  -- What the receiver asked for with Retry-After.
  paused_until timestamptz,
  resend_at timestamptz
);
CREATE INDEX channels_to_resend ON channel_states (resend_at) WHERE resend_at IS NOT NULL;
CALL isolate_tenants('channel_states', 'tenant', 'SELECT, INSERT, UPDATE');

-- The outbox, and once a row is finished the delivery log.
CREATE TABLE notifications (
  serial bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  id uuid NOT NULL UNIQUE DEFAULT gen_random_uuid(),
  tenant text COLLATE "C" NOT NULL,
  channel_id bigint NOT NULL REFERENCES channels ON DELETE CASCADE,
  reason text NOT NULL,
  title text NOT NULL,
  alert_ids text[] NOT NULL,
  -- Hashes of its alerts' condition keys. Rows of a channel that share one are sent in order.
  conditions integer[] NOT NULL,
  -- JSON, dropped on delivery.
  message text,
  status text NOT NULL DEFAULT 'pending',
  attempts integer NOT NULL DEFAULT 0,
  -- The alerts or recipients that an earlier attempt got through.
  parts_done text[] NOT NULL DEFAULT '{}',
  last_answer text,
  created_at timestamptz NOT NULL DEFAULT now(),
  expires_at timestamptz NOT NULL DEFAULT now() + interval '24 hours',
  last_attempt_at timestamptz,
  next_attempt_at timestamptz DEFAULT now(),
  finished_at timestamptz
);
CREATE INDEX pending_notifications ON notifications (channel_id, serial) WHERE status = 'pending';
CREATE INDEX notifications_by_channel ON notifications (channel_id, serial);
CREATE INDEX notifications_by_tenant ON notifications (tenant, serial);
CALL isolate_tenants('notifications', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

-- The alerts that an Alertmanager was told are firing, as it was told.
CREATE TABLE standing_alerts (
  channel_id bigint NOT NULL REFERENCES channels ON DELETE CASCADE,
  fingerprint text COLLATE "C" NOT NULL,
  tenant text COLLATE "C" NOT NULL,
  alert text NOT NULL,
  PRIMARY KEY (channel_id, fingerprint)
);
CALL isolate_tenants('standing_alerts', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');
