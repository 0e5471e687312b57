import { hash } from "node:crypto";
import sql from "sql-template-tag";
import { z } from "zod";
import type { Call } from "../../shared/cluster/call.ts";
import { handle, type Handler } from "../../shared/cluster/service.ts";
import { RookeryError, formatBytes, invalid } from "../../shared/contracts/errors.ts";
import { importPlugin, uploadPlugin, type PluginVersion } from "../../shared/contracts/plugins.ts";
import { requestedGrant } from "../../shared/plugins/grant.ts";
import { enforceQuotas } from "../../shared/quotas/enforce.ts";
import type { Bundles } from "./bundles.ts";
import { changePlugin } from "./changes.ts";
import { versionOf } from "./rows.ts";

const MAX_VERSIONS = 100;
/** It goes to every agent with each change of the tenant's plugins. */
const MAX_SCHEMA_BYTES = 32 * 1024;
const MIB = 1024 * 1024;

type Arrival = Readonly<{ zip: Buffer; expected: string | undefined; source: string | null }>;

async function stage(
  call: Call,
  bundles: Bundles,
  { zip, expected, source }: Arrival,
): Promise<PluginVersion> {
  const bundle_sha256 = hash("sha256", zip);
  if (expected !== undefined && expected !== bundle_sha256)
    throw invalid([
      { field: "sha256", message: `does not match the bundle, whose SHA-256 is ${bundle_sha256}` },
    ]);
  const { manifest, manifestText, module, moduleSha256, schema, widgets } = await bundles.read(zip);
  const schemaJson = JSON.stringify(schema);
  if (Buffer.byteLength(schemaJson) > MAX_SCHEMA_BYTES) {
    const message = `is larger than the limit of ${formatBytes(MAX_SCHEMA_BYTES)}, without its spaces`;
    throw invalid([{ field: "config.schema.json", message }]);
  }
  const { id: name, version } = manifest;
  const { tenant, principal } = call;

  return changePlugin(call, name, async (tx) => {
    const details = { bundle_sha256, source };
    const known = await tx.rows(
      z.object({ version: z.string(), bundle_sha256: z.string(), status: z.string() }),
      sql`SELECT version, bundle_sha256, status FROM plugin_versions WHERE plugin = ${name}`,
    );
    const same = known.find((each) => each.version === version);
    if (same?.bundle_sha256 === bundle_sha256 && same.status !== "revoked")
      return { result: await versionOf(tx, { name, version }), version, details };
    if (same) {
      const which = same.status === "revoked" ? "which is revoked" : "with other content";
      const message = `the plugin "${name}" has a version ${version} already, ${which}; raise \`version\` in plugin.yaml`;
      throw new RookeryError("conflict", message);
    }
    if (known.length >= MAX_VERSIONS) {
      const message = `the plugin "${name}" has ${MAX_VERSIONS} versions, which is the limit; delete an old one`;
      throw new RookeryError("conflict", message);
    }

    await tx.run(sql`
      INSERT INTO plugins (tenant, name) VALUES (${tenant}, ${name})
      ON CONFLICT (tenant, name) DO UPDATE SET updated_at = now()`);
    await tx.run(sql`
      INSERT INTO plugin_versions (
        tenant, plugin, version, title, description, source, bundle, bundle_sha256, module_sha256, module_bytes,
        manifest, entrypoint, schema, widgets, requested, uploaded_by
      ) VALUES (
        ${tenant}, ${name}, ${version}, ${manifest.name}, ${manifest.description ?? null}, ${source}, ${zip},
        ${bundle_sha256}, ${moduleSha256}, ${module.length}, ${manifestText}, ${manifest.entrypoint}, ${schemaJson},
        ${widgets && JSON.stringify(widgets)}, ${JSON.stringify(requestedGrant(manifest))}, ${principal.name}
      )`);
    await enforceQuotas(tx, tenant, {
      plugins: known.length === 0 ? 1 : 0,
      plugin_megabytes: zip.length / MIB,
    });
    return { result: await versionOf(tx, { name, version }), version, state: "staged", details };
  });
}

export function stagingHandlers(bundles: Bundles): Handler[] {
  return [
    handle(uploadPlugin, ({ bundle, sha256 }, call) =>
      stage(call, bundles, { zip: Buffer.from(bundle, "base64"), expected: sha256, source: null }),
    ),
    handle(importPlugin, async ({ url, sha256 }, call) => {
      // A user, a password or the query may be a secret.
      const { origin, pathname } = new URL(url);
      return stage(call, bundles, {
        zip: await bundles.download(url),
        expected: sha256,
        source: origin + pathname,
      });
    }),
  ];
}
