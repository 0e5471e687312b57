import { onPostgres } from "./engines.ts";

const HERE = "current_schema()::regnamespace";
const acl = (column: string) =>
  `(SELECT array_agg(item::text ORDER BY item::text) FROM unnest(${column}) item)`;

/** The embedded server stamps columns with a `pg_attver` that differs between two runs of one script. */
const COLUMN_OPTIONS = "(SELECT array_agg(item) FROM unnest(attoptions) item WHERE item !~ '^pg_attver=')";

const PARTS = {
  schema: `SELECT nspname, ${acl("nspacl")} FROM pg_namespace WHERE nspname !~ '^pg_'`,
  relation: `
    SELECT relname, relkind, relpersistence, relreplident, relrowsecurity, relforcerowsecurity, relowner::regrole,
      pg_get_partkeydef(oid), pg_get_expr(relpartbound, oid), pg_get_viewdef(oid), obj_description(oid, 'pg_class')
    FROM pg_class WHERE relnamespace = ${HERE}`,
  storage: `
    SELECT c.relname, c.reloptions, toast.reloptions AS toast FROM pg_class c
    LEFT JOIN pg_class toast ON toast.oid = c.reltoastrelid WHERE c.relnamespace = ${HERE}`,
  grant: `SELECT relname, ${acl("relacl")} FROM pg_class WHERE relnamespace = ${HERE}`,
  "default grant": `SELECT defaclrole::regrole, defaclobjtype, ${acl("defaclacl")} FROM pg_default_acl`,
  column: `
    SELECT relname, rank() OVER (PARTITION BY attrelid ORDER BY attnum), attname, format_type(atttypid, atttypmod),
      attnotnull, attcollation::regcollation, attidentity, attgenerated, attstorage, attcompression, attstattarget,
      ${COLUMN_OPTIONS}, ${acl("attacl")}, col_description(attrelid, attnum)
    FROM pg_attribute JOIN pg_class ON pg_class.oid = attrelid
    WHERE relnamespace = ${HERE} AND attnum > 0 AND NOT attisdropped`,
  default: `
    SELECT adrelid::regclass, attname, pg_get_expr(adbin, adrelid)
    FROM pg_attrdef JOIN pg_attribute ON (attrelid, attnum) = (adrelid, adnum)`,
  constraint: `
    SELECT conrelid::regclass, conname, pg_get_constraintdef(oid) FROM pg_constraint WHERE connamespace = ${HERE}`,
  index: "SELECT indexdef FROM pg_indexes WHERE schemaname = current_schema()",
  sequence: `
    SELECT seqrelid::regclass, seqtypid::regtype, seqstart, seqincrement, seqmin, seqmax, seqcache, seqcycle
    FROM pg_sequence`,
  policy: "SELECT * FROM pg_policies",
  trigger: "SELECT pg_get_triggerdef(oid), tgenabled FROM pg_trigger WHERE NOT tgisinternal",
  function: `SELECT pg_get_functiondef(oid), ${acl("proacl")} FROM pg_proc WHERE pronamespace = ${HERE}`,
  type: `
    SELECT typname, typtype, typbasetype::regtype,
      (SELECT array_agg(enumlabel ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = pg_type.oid)
    FROM pg_type WHERE typnamespace = ${HERE}`,
  extension: "SELECT extname FROM pg_extension",
};

/** All that defines a PostgreSQL database's schema, one fact to a line, each starting with its kind. */
export async function catalogueOf(url: string): Promise<string[]> {
  const parts = Object.entries(PARTS).map(
    ([kind, sql]) => `SELECT '${kind}: ' || part::text AS fact FROM (${sql}) part`,
  );
  return (await onPostgres(url, `${parts.join(" UNION ALL ")} ORDER BY 1`)).map(({ fact }) => fact);
}
