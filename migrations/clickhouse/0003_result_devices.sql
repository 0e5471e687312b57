ALTER TABLE results ADD COLUMN IF NOT EXISTS device_uid String;
