ALTER TABLE checks
  -- Grows with each change of what the alert evaluator knows of the check.
  ADD rev integer NOT NULL DEFAULT 1,
  -- The key that a device at its target would have, and that device if there is one.
  ADD device_key text COLLATE "C",
  ADD device_uid text COLLATE "C",
  -- A check with a selection never runs. It generates one for each device, which names it here.
  ADD selection text GENERATED ALWAYS AS (spec ->> 'devices') STORED,
  ADD generated_by text COLLATE "C",
  ADD FOREIGN KEY (tenant, generated_by) REFERENCES checks (tenant, name) ON DELETE CASCADE;
CREATE INDEX checks_by_device_key ON checks (device_key) WHERE device_key IS NOT NULL;
CREATE INDEX checks_by_device ON checks (device_uid) WHERE device_uid IS NOT NULL;
CREATE INDEX checks_by_generator ON checks (tenant, generated_by) WHERE generated_by IS NOT NULL;
CREATE INDEX checks_with_selections ON checks (tenant) WHERE selection IS NOT NULL;

-- Each name in a check's `depends_on`. A generated check has those of its generator.
CREATE TABLE check_dependencies (
  tenant text COLLATE "C" NOT NULL,
  name text COLLATE "C" NOT NULL,
  parent text COLLATE "C" NOT NULL,
  PRIMARY KEY (name, tenant, parent),
  FOREIGN KEY (tenant, name) REFERENCES checks (tenant, name) ON DELETE CASCADE
);
CREATE INDEX check_dependencies_by_parent ON check_dependencies (parent, tenant);
CALL isolate_tenants('check_dependencies', 'tenant', 'SELECT, INSERT, DELETE');

-- How far a selection has been followed: its checks by status, and why any device has none.
CREATE TABLE check_selections (
  check_id bigint PRIMARY KEY REFERENCES checks ON DELETE CASCADE,
  tenant text COLLATE "C" NOT NULL,
  counts jsonb NOT NULL DEFAULT '{}',
  problem text
);
CALL isolate_tenants('check_selections', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

-- The scheduler's copy of what checks need of each device, and the inventory's revision that it has reached.
CREATE TABLE check_devices (
  uid text COLLATE "C" PRIMARY KEY,
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  key text COLLATE "C" NOT NULL,
  partition text COLLATE "C" NOT NULL,
  ip text NOT NULL,
  hostname text,
  tags jsonb NOT NULL
);
CREATE INDEX check_devices_by_key ON check_devices (key);
CALL isolate_tenants('check_devices', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

CREATE TABLE check_device_positions (
  tenant text COLLATE "C" PRIMARY KEY REFERENCES tenants ON DELETE CASCADE,
  revision bigint NOT NULL
);
CALL isolate_tenants('check_device_positions', 'tenant', 'SELECT, INSERT, UPDATE');

-- Devices whose availability, and selections whose counts, are yet to be worked out again.
CREATE TABLE device_recounts (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  tenant text COLLATE "C" NOT NULL,
  device_uid text COLLATE "C" NOT NULL,
  generated_by text COLLATE "C"
);
CALL isolate_tenants('device_recounts', 'tenant', 'SELECT, INSERT, DELETE');

CREATE FUNCTION note_device_recounts() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
  INSERT INTO device_recounts (tenant, device_uid, generated_by)
  SELECT tenant, device_uid, generated_by FROM changed WHERE device_uid IS NOT NULL;
  RETURN NULL;
END $$;
CREATE TRIGGER recount_before_updates AFTER UPDATE ON checks REFERENCING OLD TABLE AS changed
  FOR EACH STATEMENT EXECUTE FUNCTION note_device_recounts();
CREATE TRIGGER recount_after_updates AFTER UPDATE ON checks REFERENCING NEW TABLE AS changed
  FOR EACH STATEMENT EXECUTE FUNCTION note_device_recounts();
CREATE TRIGGER recount_deletes AFTER DELETE ON checks REFERENCING OLD TABLE AS changed
  FOR EACH STATEMENT EXECUTE FUNCTION note_device_recounts();

-- Generated checks follow their selection a moment later. Until then they must not keep a document from pruning
-- a partition or a credential that nothing else uses any more.
CREATE FUNCTION drop_generated_checks() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  EXECUTE format('DELETE FROM checks WHERE tenant = $1 AND %I = $2 AND generated_by IS NOT NULL', TG_ARGV[0])
  USING OLD.tenant, OLD.name;
  RETURN OLD;
END $$;
CREATE TRIGGER drop_generated_checks BEFORE DELETE ON partitions
  FOR EACH ROW EXECUTE FUNCTION drop_generated_checks('partition');
CREATE TRIGGER drop_generated_checks BEFORE DELETE ON credentials
  FOR EACH ROW EXECUTE FUNCTION drop_generated_checks('credential');
