-- Every check has a row of state, with a copy of what its list is filtered, sorted and counted by. Joining
-- 100,000 checks to their states took 200 to 500 ms for each page.
ALTER TABLE check_states
  -- Null until the first result.
  ALTER status DROP NOT NULL,
  ALTER summary DROP NOT NULL,
  ALTER slot DROP NOT NULL,
  ALTER since DROP NOT NULL,
  ADD name text COLLATE "C",
  ADD partition text COLLATE "C",
  ADD type text COLLATE "C",
  ADD target text,
  ADD paused boolean,
  ADD is_selection boolean,
  ADD state text COLLATE "C" GENERATED ALWAYS AS (
    CASE WHEN paused THEN 'PAUSED' ELSE coalesce(status, 'PENDING') END
  ) STORED,
  ADD severity integer GENERATED ALWAYS AS (
    CASE WHEN paused THEN 0 ELSE
      CASE status WHEN 'OK' THEN 1 WHEN 'UNKNOWN' THEN 3 WHEN 'WARNING' THEN 4 WHEN 'CRITICAL' THEN 5 ELSE 2 END
    END
  ) STORED;

SET LOCAL ROLE rookery_system;
INSERT INTO check_states (check_id, tenant, name, partition, type, target, paused, is_selection)
SELECT id, tenant, name, partition, type, target, paused, selection IS NOT NULL FROM checks
ON CONFLICT (check_id) DO UPDATE SET
  name = excluded.name, partition = excluded.partition, type = excluded.type, target = excluded.target,
  paused = excluded.paused, is_selection = excluded.is_selection;
RESET ROLE;

CREATE UNIQUE INDEX check_states_by_name ON check_states (tenant, name);
CREATE INDEX check_states_worst_first ON check_states (tenant, severity DESC, name);

CREATE FUNCTION add_check_states() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  INSERT INTO check_states (check_id, tenant, name, partition, type, target, paused, is_selection)
  SELECT id, tenant, name, partition, type, target, paused, selection IS NOT NULL FROM added;
  RETURN NULL;
END $$;
CREATE TRIGGER add_check_states AFTER INSERT ON checks REFERENCING NEW TABLE AS added
  FOR EACH STATEMENT EXECUTE FUNCTION add_check_states();

CREATE FUNCTION update_check_state() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  UPDATE check_states SET
    partition = NEW.partition, type = NEW.type, target = NEW.target, paused = NEW.paused,
    is_selection = NEW.selection IS NOT NULL
  WHERE check_id = NEW.id;
  RETURN NULL;
END $$;
CREATE TRIGGER update_check_state AFTER UPDATE ON checks FOR EACH ROW
  WHEN (
    (OLD.partition, OLD.type, OLD.target, OLD.paused, OLD.selection)
    IS DISTINCT FROM (NEW.partition, NEW.type, NEW.target, NEW.paused, NEW.selection)
  )
  EXECUTE FUNCTION update_check_state();

-- Autovacuum takes up to a minute to notice a bulk load. Until then the planner takes a tenant for a few rows,
-- and reads all of them to find any one.
CREATE FUNCTION analyze_when_doubled() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
  IF pg_relation_size(TG_RELID) > (SELECT 2 * 8192 * greatest(relpages, 16)::bigint FROM pg_class WHERE oid = TG_RELID) THEN
    EXECUTE format('ANALYZE (SKIP_LOCKED) %s', TG_RELID::regclass);
  END IF;
  RETURN NULL;
END $$;
CREATE TRIGGER analyze_when_doubled AFTER INSERT ON checks EXECUTE FUNCTION analyze_when_doubled();
CREATE TRIGGER analyze_when_doubled AFTER INSERT ON check_states EXECUTE FUNCTION analyze_when_doubled();
CREATE TRIGGER analyze_when_doubled AFTER INSERT ON devices EXECUTE FUNCTION analyze_when_doubled();
CREATE TRIGGER analyze_when_doubled AFTER INSERT ON check_devices EXECUTE FUNCTION analyze_when_doubled();
