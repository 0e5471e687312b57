import sql, { type Sql } from "sql-template-tag";
import { z } from "zod";
import { RookeryError, notFound } from "../../shared/contracts/errors.ts";
import { configSchema } from "../../shared/contracts/plugin-config.ts";
import { pluginVersion, type PluginVersion } from "../../shared/contracts/plugins.ts";
import { takeTurn } from "../../shared/kinds/store.ts";
import type { Transaction } from "../../shared/postgres/database.ts";

export type VersionKey = Readonly<{ name: string; version: string }>;

export const VERSIONS = sql`
  plugin_versions AS versions JOIN plugins ON (plugins.tenant, name) = (versions.tenant, plugin)`;

const VIEW = sql`
  plugin, version, status, coalesce(version = active_version, false) AS active, title, description, source,
  bundle_sha256, module_sha256, module_bytes, requested, granted, signature, uploaded_by, uploaded_at,
  decided_by, decided_at, note`;

/** Of the row of `plugins` in the query: the active version, or else the newest that is not revoked. */
export function ofCurrentVersion(columns: Sql): Sql {
  return sql`(
    SELECT ${columns} FROM plugin_versions WHERE (tenant, plugin) = (plugins.tenant, name)
    ORDER BY version = active_version DESC NULLS LAST, status = 'revoked', uploaded_at DESC LIMIT 1)`;
}

export function isVersion({ name, version }: VersionKey): Sql {
  return sql`plugin = ${name} AND version = ${version}`;
}

/** Newest first. */
export async function versionsOf(tx: Transaction, name: string): Promise<PluginVersion[]> {
  const versions = await tx.rows(
    pluginVersion,
    sql`SELECT ${VIEW} FROM ${VERSIONS} WHERE plugin = ${name} ORDER BY uploaded_at DESC`,
  );
  if (versions.length === 0) throw notFound("plugin", name);
  return versions;
}

export function pick(versions: readonly PluginVersion[], { name, version }: VersionKey): PluginVersion {
  const found = versions.find((each) => each.version === version);
  if (found) return found;
  const known = versions.slice(0, 10).map((each) => each.version);
  throw new RookeryError(
    "not_found",
    `the plugin "${name}" has no version ${version}; its newest are ${known.join(", ")}`,
  );
}

export async function versionOf(tx: Transaction, key: VersionKey): Promise<PluginVersion> {
  return pick(await versionsOf(tx, key.name), key);
}

const contents = z.object({
  manifest: z.string(),
  entrypoint: z.string(),
  schema: configSchema,
  widgets: z.array(z.string()).nullable(),
});

export function contentsOf(tx: Transaction, key: VersionKey): Promise<z.output<typeof contents>> {
  return tx.one(
    contents,
    sql`SELECT manifest, entrypoint, schema, widgets FROM plugin_versions WHERE ${isVersion(key)}`,
  );
}

export async function bundleWhere(tx: Transaction, condition: Sql): Promise<Buffer | undefined> {
  const query = sql`SELECT bundle FROM ${VERSIONS} WHERE ${condition} LIMIT 1`;
  return (await tx.column(z.instanceof(Buffer), query))[0];
}

/** So that an approval cannot cross the revocation or the deletion of what it approves. */
export function lockPlugin(tx: Transaction, tenant: string, name: string): Promise<void> {
  return takeTurn(tx, tenant, "plugins", name);
}

export async function setActive(tx: Transaction, name: string, version: string | null): Promise<void> {
  await tx.run(sql`UPDATE plugins SET active_version = ${version}, updated_at = now() WHERE name = ${name}`);
}
