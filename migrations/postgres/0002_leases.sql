CREATE TABLE leases (
  shard_group text NOT NULL,
  shard integer NOT NULL,
  owner text,
  fence bigint NOT NULL DEFAULT 0,
  expires_at timestamptz NOT NULL DEFAULT now(),
  position jsonb,
  PRIMARY KEY (shard_group, shard)
-- Each row is rewritten several times a second, and room in its page lets that need no vacuum.
) WITH (fillfactor = 30);

CREATE TABLE lease_members (
  shard_group text NOT NULL,
  owner text NOT NULL,
  expires_at timestamptz NOT NULL,
  PRIMARY KEY (shard_group, owner)
);

GRANT SELECT, INSERT, UPDATE, DELETE ON leases, lease_members TO rookery_system;
