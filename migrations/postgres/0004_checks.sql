CREATE TABLE checks (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  name text COLLATE "C" NOT NULL,
  spec jsonb NOT NULL,
  target text NOT NULL,
  shard integer GENERATED ALWAYS AS (id % 32) STORED,
  partition text COLLATE "C" GENERATED ALWAYS AS (spec ->> 'partition') STORED,
  credential text COLLATE "C" GENERATED ALWAYS AS (spec ->> 'credential') STORED,
  type text GENERATED ALWAYS AS (spec ->> 'type') STORED,
  paused boolean GENERATED ALWAYS AS ((spec -> 'paused')::boolean) STORED,
  -- Since when it has had this schedule, unpaused. It has no slot before.
  active_since timestamptz NOT NULL DEFAULT now(),
  created_at timestamptz NOT NULL DEFAULT now(),
  updated_at timestamptz NOT NULL DEFAULT now(),
  UNIQUE (tenant, name),
  FOREIGN KEY (tenant, partition) REFERENCES partitions,
  FOREIGN KEY (tenant, credential) REFERENCES credentials
);
CREATE INDEX checks_by_shard ON checks (shard);
CREATE INDEX checks_by_partition ON checks (tenant, partition);
CREATE INDEX checks_by_credential ON checks (tenant, credential) WHERE credential IS NOT NULL;
CALL isolate_tenants('checks', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

-- Apart from `checks`, so that a change of status never waits for a large apply.
CREATE TABLE check_states (
  check_id bigint PRIMARY KEY REFERENCES checks ON DELETE CASCADE,
  tenant text COLLATE "C" NOT NULL,
  status text NOT NULL,
  summary text NOT NULL,
  slot bigint NOT NULL,
  since timestamptz NOT NULL
);
CALL isolate_tenants('check_states', 'tenant', 'SELECT, INSERT, UPDATE');

-- What each shard's owner has yet to read. Triggers fill it, so a cascade is never missed.
CREATE TABLE schedule_changes (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  shard integer NOT NULL,
  check_id bigint NOT NULL
);
GRANT SELECT, DELETE ON schedule_changes TO rookery_system;

CREATE FUNCTION note_schedule_changes() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
  INSERT INTO schedule_changes (shard, check_id) SELECT shard, id FROM changed;
  RETURN NULL;
END $$;
CREATE TRIGGER note_inserts AFTER INSERT ON checks REFERENCING NEW TABLE AS changed
  FOR EACH STATEMENT EXECUTE FUNCTION note_schedule_changes();
CREATE TRIGGER note_updates AFTER UPDATE ON checks REFERENCING NEW TABLE AS changed
  FOR EACH STATEMENT EXECUTE FUNCTION note_schedule_changes();
CREATE TRIGGER note_deletes AFTER DELETE ON checks REFERENCING OLD TABLE AS changed
  FOR EACH STATEMENT EXECUTE FUNCTION note_schedule_changes();
