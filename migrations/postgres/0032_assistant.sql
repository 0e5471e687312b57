CREATE TABLE assistant_settings (
  tenant text COLLATE "C" PRIMARY KEY REFERENCES tenants ON DELETE CASCADE,
  spec jsonb NOT NULL,
  credential text COLLATE "C" GENERATED ALWAYS AS (spec ->> 'credential') STORED,
  updated_at timestamptz NOT NULL DEFAULT now(),
  FOREIGN KEY (tenant, credential) REFERENCES credentials
);
CALL isolate_tenants('assistant_settings', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');
