-- What the last event said of each, as with agents.

ALTER TABLE partitions ADD COLUMN announced text;

-- `look_at` is when a window next opens or closes, or when it was edited.
ALTER TABLE maintenance_windows
  ADD COLUMN announced_open boolean NOT NULL DEFAULT false,
  ADD COLUMN look_at timestamptz DEFAULT now();
CREATE INDEX windows_to_look_at ON maintenance_windows (look_at);

ALTER TABLE silences ADD COLUMN announced_end boolean NOT NULL DEFAULT false;
CREATE INDEX silences_to_end ON silences (ends_at) WHERE NOT announced_end;
