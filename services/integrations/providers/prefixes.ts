import sql from "sql-template-tag";
import { chunks } from "../../../shared/collections.ts";
import { rangeProblem } from "../../../shared/contracts/address-ranges.ts";
import { quoted } from "../calls/replies.ts";
import type { Run } from "../provider.ts";

export type Prefix = Readonly<{
  cidr: string;
  /** Hosts live in it: it is neither a container of others nor out of use. */
  isInUse: boolean;
  site: string | undefined;
  description: string | undefined;
}>;

const MAX_OFFERED = 50_000;
const SAVED_AT_ONCE = 5000;

/** Stores those that discovery could sweep. None is swept until someone makes a range of it. */
export async function offerPrefixes(run: Run<unknown>, prefixes: readonly Prefix[]): Promise<void> {
  const { tenant, integrationId: id } = run;
  const sweepable = prefixes.filter(({ cidr, isInUse }) => isInUse && rangeProblem(cidr) === undefined);
  if (sweepable.length > MAX_OFFERED)
    run.warn(`only the first ${MAX_OFFERED} prefixes are offered; set prefix_filter`);
  const rows = sweepable.slice(0, MAX_OFFERED).map(({ cidr, site, description }) => ({
    cidr,
    site: site ? quoted(site) : null,
    description: description ? quoted(description) : null,
  }));

  await run.db.inTenant(tenant, async (tx) => {
    for (const some of chunks(rows, SAVED_AT_ONCE)) {
      // Each VRF can have the same prefix.
      await tx.run(sql`
        INSERT INTO integration_prefixes AS stored
        SELECT DISTINCT ON (network(cidr)) ${tenant}, ${id}::bigint, network(cidr), site, description
        FROM jsonb_to_recordset(${JSON.stringify(some)}) AS given (cidr inet, site text, description text)
        ORDER BY network(cidr), site, description
        ON CONFLICT (integration_id, cidr) DO UPDATE SET site = excluded.site, description = excluded.description
        WHERE (stored.site, stored.description) IS DISTINCT FROM (excluded.site, excluded.description)`);
    }
    if (!run.isComplete()) return;
    await tx.run(sql`
      DELETE FROM integration_prefixes WHERE integration_id = ${id}
        AND cidr NOT IN (SELECT network(unnest(${rows.map(({ cidr }) => cidr)}::inet[])))`);
  });
}
