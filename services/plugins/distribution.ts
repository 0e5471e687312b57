import sql from "sql-template-tag";
import { ModuleStore } from "../../shared/bus/modules.ts";
import { handle, type Handler, type ServiceContext } from "../../shared/cluster/service.ts";
import { getOrAdd } from "../../shared/collections.ts";
import { RookeryError } from "../../shared/contracts/errors.ts";
import { getChangedReleases, publishModule } from "../../shared/contracts/plugins.ts";
import type { Bundles } from "./bundles.ts";
import { VERSIONS, bundleWhere } from "./rows.ts";

export function distributionHandlers({ db, bus }: ServiceContext, bundles: Bundles): Handler[] {
  const store = new ModuleStore(bus);
  /** After an approval every poller asks at once. */
  const publishing = new Map<string, Promise<void>>();

  async function publish(tenant: string, sha256: string): Promise<void> {
    const isWanted = sql`module_sha256 = ${sha256} AND version = active_version`;
    const zip = await db.inTenant(tenant, (tx) => bundleWhere(tx, isWanted));
    if (!zip) throw new RookeryError("not_found", "no active version of a plugin has this module");
    await store.put(tenant, sha256, (await bundles.read(zip)).module);
  }

  return [
    handle(getChangedReleases, ({ held }) => {
      const active = sql`${VERSIONS} WHERE plugins.tenant = held.tenant AND version = active_version`;
      const query = sql`
        SELECT held.tenant, current.edition, (SELECT public_key FROM plugin_keys WHERE tenant = held.tenant) AS key,
          ARRAY(SELECT jsonb_build_object('statement', statement, 'signature', signature) FROM ${active}) AS releases
        FROM jsonb_to_recordset(${JSON.stringify(held)}) AS held (tenant text, edition text), LATERAL (
          SELECT md5(coalesce(string_agg(signature, '' ORDER BY name), '')) AS edition FROM ${active}
        ) AS current
        WHERE current.edition <> held.edition`;
      return db.asSystem((tx) => tx.rows(getChangedReleases.output.element, query));
    }),

    handle(publishModule, async ({ tenant, sha256 }) => {
      const key = `${tenant}/${sha256}`;
      await getOrAdd(publishing, key, () => publish(tenant, sha256).finally(() => publishing.delete(key)));
      return {};
    }),
  ];
}
