import { isDeepStrictEqual } from "node:util";
import sql, { raw } from "sql-template-tag";
import { z } from "zod";
import { chunks } from "../../../shared/collections.ts";
import { VIRTUAL_KINDS, type VirtualKind } from "../../../shared/contracts/virtual-facts.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";
import { VIRTUAL_TABLES } from "../../../shared/postgres/virtual-sql.ts";
import type { Source } from "./merge.ts";
import { clusterRow, ROWS, type ClusterRow, type Likeness, type Members, type Picture } from "./picture.ts";
import { isSameCluster } from "./recognise.ts";

const ROWS_AT_ONCE = 1000;

const withHosts = clusterRow.extend({
  hosts: z.array(z.object({ name: z.string(), ip: z.string().nullable() })),
});

/** Held until the transaction ends, so that two readings of a new cluster do not both create it. */
export async function lockClusters(tx: Transaction, tenant: string): Promise<void> {
  await tx.run(sql`SELECT pg_advisory_xact_lock(hashtextextended(${`virtual clusters ${tenant}`}, 0))`);
}

/** The stored clusters that this one is. Any after the first were single hosts, which have joined it. */
export async function findClusters(
  tx: Transaction,
  { provider, partition }: Source,
  likeness: Likeness,
): Promise<ClusterRow[]> {
  const names = likeness.hosts.map(({ name }) => name);
  const candidates = await tx.rows(
    withHosts,
    sql`
      SELECT *, (SELECT json_agg(json_build_object('name', name, 'ip', ip)) FROM virtual_hosts WHERE cluster_id = own.id) AS hosts
      FROM virtual_clusters AS own WHERE provider = ${provider} AND partition = ${partition}
        AND id IN (SELECT cluster_id FROM virtual_hosts WHERE name = ANY(${names}))
      ORDER BY fingerprint IS DISTINCT FROM ${likeness.fingerprint ?? null}, is_standalone, created_at`,
  );
  return candidates
    .filter((known) => isSameCluster({ ...known, fingerprint: known.fingerprint ?? undefined }, likeness))
    .filter((known, index) => index === 0 || (known.is_standalone && !likeness.is_standalone))
    .map(({ hosts, ...row }) => row);
}

export async function loadPicture(tx: Transaction, cluster: ClusterRow): Promise<Picture> {
  const members: Partial<Record<VirtualKind, unknown>> = {};
  for (const kind of VIRTUAL_KINDS) {
    const query = sql`SELECT * FROM ${raw(VIRTUAL_TABLES[kind])} WHERE cluster_id = ${cluster.id} ORDER BY key`;
    members[kind] = await tx.rows(ROWS[kind], query);
  }
  return { cluster, ...(members as Members) };
}

async function upsert(tx: Transaction, table: string, rows: readonly object[]): Promise<void> {
  for (const some of chunks(rows, ROWS_AT_ONCE)) {
    const names = Object.keys(some[0] ?? {});
    const columns = raw(names.join(", "));
    await tx.run(sql`
      INSERT INTO ${raw(table)} (${columns})
      SELECT ${columns} FROM jsonb_populate_recordset(NULL::${raw(table)}, ${JSON.stringify(some)})
      ON CONFLICT (id) DO UPDATE SET (${columns}) = (${raw(names.map((name) => `excluded.${name}`).join(", "))})`);
  }
}

/** Writes what differs. */
export async function savePicture(
  tx: Transaction,
  tenant: string,
  before: Picture | undefined,
  after: Picture,
): Promise<void> {
  const cluster_id = after.cluster.id;
  await upsert(tx, "virtual_clusters", [{ tenant, ...after.cluster }]);
  for (const kind of VIRTUAL_KINDS) {
    const table = VIRTUAL_TABLES[kind];
    const known = new Map(before?.[kind].map((row) => [row.id, row]));
    const changed = after[kind].filter((row) => !isDeepStrictEqual(known.get(row.id), row));
    for (const { id } of after[kind]) known.delete(id);
    if (known.size > 0) await tx.run(sql`DELETE FROM ${raw(table)} WHERE id = ANY(${[...known.keys()]})`);
    await upsert(
      tx,
      table,
      changed.map((row) => ({ tenant, cluster_id, ...row })),
    );
  }
}

export async function saveSource(
  tx: Transaction,
  tenant: string,
  clusterId: string,
  integration: string,
  problems: readonly string[],
): Promise<void> {
  await tx.run(sql`
    INSERT INTO virtual_sources VALUES (${tenant}, ${clusterId}, ${integration}, ${problems})
    ON CONFLICT (cluster_id, integration) DO UPDATE SET problems = excluded.problems`);
}
