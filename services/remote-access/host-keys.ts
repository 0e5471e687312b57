import sql from "sql-template-tag";
import type { z } from "zod";
import { handle, type Handler, type ServiceContext } from "../../shared/cluster/service.ts";
import { RookeryError, invalid, notFound } from "../../shared/contracts/errors.ts";
import {
  acceptHostKey,
  deleteHostKey,
  hostKey,
  importHostKeys,
  listHostKeys,
} from "../../shared/contracts/host-keys.ts";
import { endingOf, type Ending } from "../../shared/contracts/terminal-wire.ts";
import { danglingReferences } from "../../shared/kinds/references.ts";
import { takeTurn } from "../../shared/kinds/store.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import { contains, equals, queryPage } from "../../shared/postgres/paging.ts";
import { enforceQuotas, foreseeShortages } from "../../shared/quotas/enforce.ts";
import { fingerprintOf, keyTypeOf } from "../../shared/ssh/wire.ts";
import { entriesFor, names, readKnownHosts } from "./known-hosts.ts";

/** `names` are as known_hosts has them, the address first. */
export type Host = Readonly<{ tenant: string; partition: string; names: readonly [string, ...string[]] }>;
export type Verdict = Readonly<{ fingerprint: string; isLearnt?: boolean; refusal?: Ending }>;

const MAX_PENDING_OF_HOST = 5;
const MAX_WARNINGS = 100;

const trustedKey = hostKey.pick({ id: true, host: true, key_type: true, fingerprint: true });
type TrustedKey = z.output<typeof trustedKey>;

export async function trustedKeysOf(tx: Transaction, host: Host): Promise<TrustedKey[]> {
  const candidates = await tx.rows(
    trustedKey,
    sql`
      SELECT id, host, key_type, fingerprint FROM host_keys
      WHERE partition = ${host.partition} AND status = 'trusted' AND (is_indirect OR host = ANY(${host.names}))`,
  );
  return entriesFor(candidates, host.names);
}

/** Decides on a key that a host has proved to hold. One that is refused is kept for review. */
export async function judgeHostKey(
  tx: Transaction,
  host: Host,
  blob: Buffer,
  mayLearn: boolean,
): Promise<Verdict> {
  const { tenant, partition } = host;
  const [name] = host.names;
  const [fingerprint, type] = [fingerprintOf(blob), keyTypeOf(blob)];
  const refused = (...why: Parameters<typeof endingOf>): Verdict => ({
    fingerprint,
    refusal: endingOf(...why),
  });
  if (type === undefined) return refused("protocol_error", "the host key is of no known type");

  // Of two first uses at once, one must see the other's key.
  await takeTurn(tx, tenant, "host keys");
  if (
    (await tx.run(sql`SELECT FROM host_keys WHERE fingerprint = ${fingerprint} AND status = 'revoked'`)) > 0
  )
    return refused("host_key_revoked", `the host key ${fingerprint} of ${name} is revoked`);
  const trusted = await trustedKeysOf(tx, host);
  const same = trusted.find((key) => key.fingerprint === fingerprint);
  if (same) {
    await tx.run(sql`UPDATE host_keys SET last_seen_at = now() WHERE id = ${same.id}`);
    return { fingerprint };
  }

  const isLearnt = mayLearn && trusted.length === 0;
  const [shortage] = isLearnt ? await foreseeShortages(tx, tenant, { host_keys: 1 }) : [];
  if (shortage) return refused("limit_reached", shortage);
  const replaces = [...new Set(trusted.map((key) => key.fingerprint))];
  await tx.run(sql`
    INSERT INTO host_keys (tenant, partition, host, key_type, public_key, fingerprint, status, source, replaces, last_seen_at)
    VALUES (
      ${tenant}, ${partition}, ${name}, ${type}, ${blob.toString("base64")}, ${fingerprint},
      ${isLearnt ? "trusted" : "pending"}, ${isLearnt ? "first_use" : "presented"}, ${replaces}, clock_timestamp()
    )
    ON CONFLICT (tenant, partition, host, fingerprint) DO UPDATE
    SET status = excluded.status, source = excluded.source, replaces = excluded.replaces, last_seen_at = excluded.last_seen_at`);
  if (isLearnt) return { fingerprint, isLearnt };

  await tx.run(sql`
    DELETE FROM host_keys WHERE id IN (
      SELECT id FROM host_keys WHERE partition = ${partition} AND host = ${name} AND status = 'pending'
      ORDER BY last_seen_at DESC OFFSET ${MAX_PENDING_OF_HOST}
    )`);
  const advice = "an admin can review it among the host keys";
  return trusted.length > 0
    ? refused("host_key_changed", `the host key of ${name} has changed to ${fingerprint}; ${advice}`)
    : refused("host_key_unknown", `the host key ${fingerprint} of ${name} is not known; ${advice}`);
}

export function hostKeyHandlers({ rpc }: ServiceContext): Handler[] {
  const topics = ["host_keys"] as const;

  return [
    handle(listHostKeys, (input, call) =>
      call.read((tx) =>
        queryPage(tx, input, {
          row: hostKey,
          select: sql`*`,
          from: sql`host_keys`,
          where: [
            contains(["host", "fingerprint"], input.search),
            equals("partition", input.partition),
            equals("status", input.status),
          ],
          order: [
            ["status", "text"],
            ["host", "text"],
            ["id::text", "text"],
          ],
        }),
      ),
    ),

    handle(importHostKeys, async ({ known_hosts, partition }, call) => {
      const { entries, problems, warnings } = readKnownHosts(known_hosts);
      const reference = { field: "partition", kind: "partitions", name: partition };
      const all = [...(await danglingReferences([reference], {}, { rpc, origin: call.origin })), ...problems];
      if (all.length > 0) throw invalid(all);
      return call.write({ topics }, async (tx) => {
        await takeTurn(tx, call.tenant, "host keys");
        // As in OpenSSH, a line that trusts a key does not undo one that revokes it.
        const imported = await tx.run(sql`
          INSERT INTO host_keys (tenant, partition, host, key_type, public_key, fingerprint, status, source)
          SELECT ${call.tenant}, ${partition}, given.*, 'import' FROM jsonb_to_recordset(${JSON.stringify(entries)})
            AS given (host text, key_type text, public_key text, fingerprint text, status text)
          ON CONFLICT (tenant, partition, host, fingerprint) DO UPDATE SET status = excluded.status, source = 'import'
          WHERE host_keys.status NOT IN (excluded.status, 'revoked')`);
        await enforceQuotas(tx, call.tenant, { host_keys: imported });
        const counts = { imported, unchanged: entries.length - imported };
        const result = { ...counts, warnings: warnings.slice(0, MAX_WARNINGS) };
        return { result, target: partition, details: counts };
      });
    }),

    handle(acceptHostKey, ({ id }, call) =>
      call.write({ topics }, async (tx) => {
        const { tenant } = call;
        await takeTurn(tx, tenant, "host keys");
        const key = await tx.first(hostKey, sql`SELECT * FROM host_keys WHERE id = ${id}`);
        if (!key) throw notFound("host key", id);
        if (key.status !== "pending")
          throw new RookeryError("conflict", `this key is ${key.status}, and waits for no review`);

        const { partition, host, fingerprint } = key;
        const trusted = await trustedKeysOf(tx, { tenant, partition, names: [host] });
        const old = trusted.filter((each) => names(each.host, host));
        await tx.run(sql`DELETE FROM host_keys WHERE id = ANY(${old.map((each) => each.id)})`);
        await tx.run(sql`UPDATE host_keys SET status = 'trusted' WHERE id = ${id}`);
        await enforceQuotas(tx, tenant, { host_keys: 1 - old.length });
        const details = { partition, fingerprint, replaced: old.map((each) => each.fingerprint) };
        return { result: { ...key, status: "trusted" as const }, target: host, details };
      }),
    ),

    handle(deleteHostKey, ({ id }, call) =>
      call.write({ topics }, async (tx) => {
        const key = await tx.first(hostKey, sql`DELETE FROM host_keys WHERE id = ${id} RETURNING *`);
        if (!key) throw notFound("host key", id);
        const { host, partition, fingerprint, status } = key;
        return { result: {}, target: host, details: { partition, fingerprint, status } };
      }),
    ),
  ];
}
