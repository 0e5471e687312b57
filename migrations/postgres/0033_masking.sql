-- What the assistant sent to a model. A row is written before its request leaves.
CREATE TABLE assistant_requests (
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  number bigint GENERATED ALWAYS AS IDENTITY,
  created_at timestamptz NOT NULL DEFAULT clock_timestamp(),
  purpose text NOT NULL,
  actor text,
  subject text,
  provider text NOT NULL,
  model text NOT NULL,
  masked boolean NOT NULL,
  url text,
  headers jsonb,
  body text,
  bytes integer NOT NULL GENERATED ALWAYS AS (coalesce(octet_length(body), 0)) STORED,
  outcome text NOT NULL,
  error text,
  input_tokens integer,
  output_tokens integer
);
CREATE INDEX assistant_requests_in_order ON assistant_requests (tenant, number);
CALL isolate_tenants('assistant_requests', 'tenant', 'SELECT, INSERT, UPDATE, DELETE');

-- Events, alerts and results go on naming a host after it is renamed or removed, so its name must still be masked.
CREATE TABLE former_names (
  tenant text COLLATE "C" NOT NULL REFERENCES tenants ON DELETE CASCADE,
  name text COLLATE "C" NOT NULL,
  retired_at timestamptz NOT NULL DEFAULT now()
);
-- Not unique, so that two writers who retire the same names never wait for each other.
CREATE INDEX former_names_by_name ON former_names (tenant, name);
CALL isolate_tenants('former_names', 'tenant', 'SELECT, INSERT, DELETE');

CREATE FUNCTION device_names(spec jsonb, system jsonb, observed jsonb) RETURNS text[] LANGUAGE sql IMMUTABLE
RETURN ARRAY[spec ->> 'hostname', spec ->> 'name', system ->> 'sys_name', observed ->> 'hostname'];

CREATE FUNCTION check_hosts(spec jsonb) RETURNS text[] LANGUAGE sql IMMUTABLE
RETURN ARRAY[
  spec ->> 'host', spec ->> 'server', spec ->> 'server_name', spec ->> 'query',
  spec #>> '{params,host}', spec #>> '{params,target}', spec #>> '{params,address}',
  substring(coalesce(spec ->> 'url', spec #>> '{params,url}') FROM '://([^/:?#]+)')
];

-- The join leaves out a tenant that is being deleted. Addresses and templates are no names.
DO $$
DECLARE
  source record;
  keep text := $sql$
    INSERT INTO former_names (tenant, name)
    SELECT DISTINCT gone.tenant, former.name
    FROM %s AS gone JOIN tenants ON tenants.slug = gone.tenant, unnest(%s) AS former (name)
    WHERE length(former.name) <= 255 AND former.name !~ '^[0-9.]*$|^[0-9a-f]*:[0-9a-f]*:[0-9a-f:.]*$|[{]'$sql$;
BEGIN
  FOR source IN SELECT *, 'keep_former_names_of_' || target AS keeper FROM (VALUES
    ('devices', 'spec, system, observed', 'device_names(%1$s.spec, %1$s.system, %1$s.observed)'),
    ('checks', 'spec', 'check_hosts(%s.spec)'),
    ('agents', 'profile', 'ARRAY[%1$s.name, %1$s.profile ->> ''hostname'']'),
    ('neighbors', 'sys_name', 'ARRAY[%s.sys_name]'),
    ('endpoints', 'hostname', 'ARRAY[%s.hostname]'),
    ('discovered_hosts', 'hostname', 'ARRAY[%s.hostname]'),
    ('flow_exporters', 'name', 'ARRAY[%s.name]'),
    ('virtual_clusters', 'name', 'ARRAY[%s.name]'),
    ('virtual_hosts', 'name', 'ARRAY[%s.name]'),
    ('virtual_guests', 'name', 'ARRAY[%s.name]')
  ) AS sources (target, columns, names) LOOP
    -- A function for each table, so that its statements are planned once and not for each row.
    EXECUTE format(
      'CREATE FUNCTION %I() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS %L',
      source.keeper,
      format('BEGIN IF TG_LEVEL = ''ROW'' THEN %s; ELSE %s; END IF; RETURN NULL; END',
        format(keep, '(SELECT OLD.tenant AS tenant)', format(source.names, 'OLD')),
        format(keep, 'removed', format(source.names, 'gone'))));
    EXECUTE format(
      'CREATE TRIGGER keep_changed_names AFTER UPDATE OF %s ON %I
       FOR EACH ROW WHEN (%s IS DISTINCT FROM %s) EXECUTE FUNCTION %I()',
      source.columns, source.target, format(source.names, 'OLD'), format(source.names, 'NEW'), source.keeper);
    EXECUTE format(
      'CREATE TRIGGER keep_removed_names AFTER DELETE ON %I REFERENCING OLD TABLE AS removed
       FOR EACH STATEMENT EXECUTE FUNCTION %I()',
      source.target, source.keeper);
  END LOOP;
END $$;
