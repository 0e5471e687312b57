import { hash } from "node:crypto";
import sql from "sql-template-tag";
import { handle, type Handler } from "../../shared/cluster/service.ts";
import { RookeryError, invalid, notFound } from "../../shared/contracts/errors.ts";
import {
  approvePlugin,
  deletePlugin,
  deletePluginVersion,
  revokePlugin,
  rollBackPlugin,
  type PluginVersion,
} from "../../shared/contracts/plugins.ts";
import type { Keyring } from "../../shared/keyring.ts";
import { remove } from "../../shared/kinds/remove.ts";
import { narrow } from "../../shared/plugins/grant.ts";
import { signRelease } from "../../shared/plugins/release.ts";
import { changePlugin } from "./changes.ts";
import { signingKeyOf } from "./keys.ts";
import { contentsOf, isVersion, pick, setActive, versionOf, versionsOf } from "./rows.ts";

function conflict({ plugin, version }: PluginVersion, problem: string): RookeryError {
  return new RookeryError("conflict", `version ${version} of the plugin "${plugin}" ${problem}`);
}

/** `versions` has the newest first. After a revocation none is active, and the newest that is approved will do. */
function fallbackAmong(name: string, versions: readonly PluginVersion[]): PluginVersion {
  const older = versions.slice(versions.findIndex(({ active }) => active) + 1);
  const found = older.find(({ status }) => status === "approved");
  if (found) return found;
  throw new RookeryError("conflict", `the plugin "${name}" has no earlier version that is approved`);
}

export function decisionHandlers(keyring: Keyring): Handler[] {
  return [
    handle(approvePlugin, ({ grant: wanted, bundle_sha256, note = null, ...key }, call) =>
      changePlugin(call, key.name, async (tx) => {
        const { tenant, principal } = call;
        const found = await versionOf(tx, key);
        if (found.status === "revoked") throw conflict(found, "is revoked; upload a new version");
        if ((bundle_sha256 ?? found.bundle_sha256) !== found.bundle_sha256)
          throw invalid([{ field: "bundle_sha256", message: "is not this version's; review it again" }]);

        const { plugin, version, module_sha256 } = found;
        const { manifest, ...contents } = await contentsOf(tx, key);
        // What an earlier approval took away must not come back unasked.
        const grant = narrow(found.requested, { ...found.granted, ...wanted });
        const hashes = { module_sha256, manifest_sha256: hash("sha256", manifest) };
        const { statement, signature } = signRelease(
          { format: 1, tenant, plugin, version, ...hashes, grant, ...contents },
          await signingKeyOf(tx, tenant, keyring),
        );
        await tx.run(sql`
          UPDATE plugin_versions SET status = 'approved', granted = ${JSON.stringify(grant)}, statement = ${statement},
            signature = ${signature}, decided_by = ${principal.name}, decided_at = now(), note = ${note}
          WHERE ${isVersion(key)}`);
        await setActive(tx, plugin, version);
        const details = { grant, bundle_sha256: found.bundle_sha256, note };
        return { result: await versionOf(tx, key), version, state: "approved", details };
      }),
    ),

    handle(revokePlugin, ({ note = null, ...key }, call) =>
      changePlugin(call, key.name, async (tx) => {
        const found = await versionOf(tx, key);
        const { version, active } = found;
        if (found.status === "revoked") return { result: found, version };
        await tx.run(sql`
          UPDATE plugin_versions SET status = 'revoked', statement = NULL, signature = NULL,
            decided_by = ${call.principal.name}, decided_at = now(), note = ${note}
          WHERE ${isVersion(key)}`);
        if (active) await setActive(tx, key.name, null);
        return { result: await versionOf(tx, key), version, state: "revoked", details: { active, note } };
      }),
    ),

    handle(rollBackPlugin, ({ name, version: named }, call) =>
      changePlugin(call, name, async (tx) => {
        const versions = await versionsOf(tx, name);
        const found =
          named === undefined ? fallbackAmong(name, versions) : pick(versions, { name, version: named });
        if (found.status !== "approved") throw conflict(found, `is ${found.status}, and not approved`);
        const { version } = found;
        await setActive(tx, name, version);
        const details = { from: versions.find(({ active }) => active)?.version ?? null };
        return {
          result: { ...found, active: true },
          version,
          state: found.active ? undefined : "activated",
          details,
        };
      }),
    ),

    handle(deletePluginVersion, (key, call) =>
      changePlugin(call, key.name, async (tx) => {
        const versions = await versionsOf(tx, key.name);
        const found = pick(versions, key);
        if (found.active) throw conflict(found, "is the active one; revoke it or roll back first");
        if (versions.length === 1) throw conflict(found, "is its only one; delete the plugin");
        await tx.run(sql`DELETE FROM plugin_versions WHERE ${isVersion(key)}`);
        return { result: {}, version: key.version, state: "deleted" };
      }),
    ),

    handle(deletePlugin, ({ name }, call) =>
      changePlugin(call, name, async (tx) => {
        const deleted = await remove(tx, { plural: "plugins", singular: "plugin" }, [name]);
        if (deleted.length === 0) throw notFound("plugin", name);
        return { result: {}, state: "deleted" };
      }),
    ),
  ];
}
