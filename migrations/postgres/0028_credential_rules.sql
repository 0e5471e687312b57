CREATE TABLE credential_rules (
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  name text COLLATE "C" NOT NULL,
  spec jsonb NOT NULL,
  partition text COLLATE "C" GENERATED ALWAYS AS (spec ->> 'partition') STORED,
  credential text COLLATE "C" GENERATED ALWAYS AS (spec ->> 'credential') STORED,
  created_at timestamptz NOT NULL DEFAULT now(),
  updated_at timestamptz NOT NULL DEFAULT now(),
  PRIMARY KEY (tenant, name),
  FOREIGN KEY (tenant, partition) REFERENCES partitions,
  FOREIGN KEY (tenant, credential) REFERENCES credentials
);
CALL isolate_tenants('credential_rules', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');
