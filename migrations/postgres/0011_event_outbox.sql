-- Changes on their way to the EVENTS stream, a list in each row. It is text, since jsonb refuses some of what
-- a device can say, and no event may fail the write that it tells of.
CREATE TABLE event_outbox (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  tenant text COLLATE "C" NOT NULL,
  changes text NOT NULL
);
CALL isolate_tenants('event_outbox', 'tenant', 'SELECT, INSERT, DELETE');

-- The state that the last event gave each, so that a change is told once however many nodes see it.
ALTER TABLE agents ADD COLUMN announced text NOT NULL DEFAULT 'enrolled';
