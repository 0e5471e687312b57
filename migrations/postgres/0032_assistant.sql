CREATE TABLE assistant_settings (
  tenant text COLLATE "C" PRIMARY KEY REFERENCES tenants ON DELETE CASCADE,
  spec jsonb NOT NULL,
  credential text COLLATE "C" GENERATED ALWAYS AS (spec ->> 'credential') STORED,
  updated_at timestamptz NOT NULL DEFAULT now(),
  FOREIGN KEY (tenant, credential) REFERENCES credentials
);
CALL isolate_tenants('assistant_settings', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

CREATE TABLE assistant_conversations (
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  -- `user:ID` or `api_key:ID`, with no reference: a super_admin may be of another tenant.
  owner text COLLATE "C" NOT NULL,
  title text NOT NULL,
  -- Here and below json, as jsonb refuses some of what a model or a device may write, such as NUL.
  masking_state json,
  created_at timestamptz NOT NULL DEFAULT now(),
  last_asked_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX assistant_conversations_by_owner ON assistant_conversations (tenant, owner, last_asked_at);
CALL isolate_tenants('assistant_conversations', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

CREATE TABLE assistant_turns (
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  conversation_id uuid NOT NULL REFERENCES assistant_conversations ON DELETE CASCADE,
  number integer NOT NULL,
  question text NOT NULL,
  status text NOT NULL DEFAULT 'answering' CHECK (status IN ('answering', 'answered', 'failed', 'cancelled')),
  -- The node that answers renews it. Once it has passed, that node counts as lost.
  held_until timestamptz NOT NULL,
  answer text NOT NULL DEFAULT '',
  tool_calls json NOT NULL DEFAULT '[]',
  cut_short text,
  error text,
  model text NOT NULL,
  input_tokens bigint NOT NULL DEFAULT 0,
  output_tokens bigint NOT NULL DEFAULT 0,
  asked_at timestamptz NOT NULL DEFAULT now(),
  finished_at timestamptz,
  UNIQUE (conversation_id, number)
);
CREATE INDEX assistant_turns_under_way ON assistant_turns (tenant, held_until) WHERE status = 'answering';
CALL isolate_tenants('assistant_turns', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

-- One row for each attempt. There is no reference to the alert, whose lock could hold up the evaluator.
CREATE TABLE assistant_alert_summaries (
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  alert_id uuid NOT NULL,
  status text NOT NULL DEFAULT 'answering' CHECK (status IN ('answering', 'answered', 'failed', 'cancelled')),
  held_until timestamptz NOT NULL,
  answer text NOT NULL DEFAULT '',
  tool_calls json NOT NULL DEFAULT '[]',
  cut_short text,
  error text,
  model text NOT NULL,
  input_tokens bigint NOT NULL DEFAULT 0,
  output_tokens bigint NOT NULL DEFAULT 0,
  asked_at timestamptz NOT NULL DEFAULT clock_timestamp(),
  finished_at timestamptz
);
CREATE INDEX assistant_alert_summaries_by_alert ON assistant_alert_summaries (alert_id);
CREATE INDEX assistant_alert_summaries_by_time ON assistant_alert_summaries (tenant, asked_at);
CALL isolate_tenants('assistant_alert_summaries', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');
