-- Every check has a row of state, with a copy of what its list is sorted and counted by. Joining 100,000 checks
-- to their states took 200 to 500 ms for each page.
ALTER TABLE check_states
  -- Null until the first result.
  ALTER status DROP NOT NULL,
  ALTER summary DROP NOT NULL,
  ALTER slot DROP NOT NULL,
  ALTER since DROP NOT NULL,
  ADD name text COLLATE "C",
  ADD check_partition text COLLATE "C",
  ADD is_paused boolean,
  ADD is_selection boolean,
  ADD state text GENERATED ALWAYS AS (CASE WHEN is_paused THEN 'PAUSED' ELSE coalesce(status, 'PENDING') END) STORED,
  ADD severity integer GENERATED ALWAYS AS (
    CASE WHEN is_paused THEN 0 ELSE
      CASE status WHEN 'OK' THEN 1 WHEN 'UNKNOWN' THEN 3 WHEN 'WARNING' THEN 4 WHEN 'CRITICAL' THEN 5 ELSE 2 END
    END
  ) STORED;

SET LOCAL ROLE rookery_system;
INSERT INTO check_states (check_id, tenant, name, check_partition, is_paused, is_selection)
SELECT id, tenant, name, partition, paused, selection IS NOT NULL FROM checks
ON CONFLICT (check_id) DO UPDATE SET
  name = excluded.name, check_partition = excluded.check_partition,
  is_paused = excluded.is_paused, is_selection = excluded.is_selection;
RESET ROLE;

ALTER TABLE check_states
  ALTER name SET NOT NULL,
  ALTER check_partition SET NOT NULL,
  ALTER is_paused SET NOT NULL,
  ALTER is_selection SET NOT NULL,
  ADD UNIQUE (tenant, name);
CREATE INDEX check_states_worst_first ON check_states (tenant, severity DESC, name);

CREATE FUNCTION add_check_states() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  INSERT INTO check_states (check_id, tenant, name, check_partition, is_paused, is_selection)
  SELECT id, tenant, name, partition, paused, selection IS NOT NULL FROM added;
  RETURN NULL;
END $$;
CREATE TRIGGER add_check_states AFTER INSERT ON checks REFERENCING NEW TABLE AS added
  FOR EACH STATEMENT EXECUTE FUNCTION add_check_states();

CREATE FUNCTION update_check_state() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  UPDATE check_states
  SET check_partition = NEW.partition, is_paused = NEW.paused, is_selection = NEW.selection IS NOT NULL
  WHERE check_id = NEW.id;
  RETURN NULL;
END $$;
CREATE TRIGGER update_check_state AFTER UPDATE ON checks FOR EACH ROW
  WHEN ((OLD.partition, OLD.paused, OLD.selection IS NULL) IS DISTINCT FROM (NEW.partition, NEW.paused, NEW.selection IS NULL))
  EXECUTE FUNCTION update_check_state();
