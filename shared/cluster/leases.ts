import { randomBytes } from "node:crypto";
import sql from "sql-template-tag";
import { z } from "zod";
import { RookeryError } from "../contracts/errors.ts";
import type { Logger } from "../log.ts";
import { Background } from "../loops.ts";
import type { Database, Transaction } from "../postgres/database.ts";

export const LEASE_MS = 3000;
const RENEW_EVERY_MS = 750;

/** The right to do one shard's work. */
export type Lease = Readonly<{
  shard: number;
  /** Grows with each new owner. A write that carries an older one is refused. */
  fence: number;
  /** What the last owner saved; null for a shard that never had one. */
  position: unknown;
  /** Aborts when the shard is handed over or lost. */
  signal: AbortSignal;
  /** False while a renewal is overdue, when another node may have taken over. */
  isCurrent: () => boolean;
}>;

export type ShardGroup = Readonly<{
  name: string;
  shards: number;
  /** Works on a shard until the lease's signal aborts. */
  work: (lease: Lease) => Promise<void>;
}>;

type Held = { validUntil: number; ending: AbortController; working: Promise<void> };

const leaseRow = z.object({ shard: z.number(), fence: z.number(), position: z.unknown() });
type LeaseRow = z.output<typeof leaseRow>;

const expiry = sql`now() + ${LEASE_MS} * interval '1 millisecond'`;

/** Holds this node's even share of a group's shards. All times are PostgreSQL's, so clocks need not agree. */
export class LeaseKeeper {
  readonly group: ShardGroup;
  readonly #db: Database;
  readonly #log: Logger;
  readonly #owner: string;
  readonly #background: Background;
  readonly #held = new Map<number, Held>();

  constructor(group: ShardGroup, dependencies: Readonly<{ db: Database; log: Logger; nodeId: string }>) {
    this.group = group;
    this.#db = dependencies.db;
    this.#log = dependencies.log;
    // A node that restarts under the same name is a new owner.
    this.#owner = `${dependencies.nodeId}/${randomBytes(4).toString("hex")}`;
    this.#background = new Background(dependencies.log);
  }

  get held(): number[] {
    return [...this.#held.keys()].sort((a, b) => a - b);
  }

  async start(): Promise<void> {
    const { name, shards } = this.group;
    await this.#db.asSystem((tx) =>
      tx.run(sql`
        INSERT INTO leases (shard_group, shard)
        SELECT ${name}, shard FROM generate_series(0, ${shards - 1}) AS shard
        EXCEPT SELECT shard_group, shard FROM leases ORDER BY shard
        ON CONFLICT DO NOTHING`),
    );
    this.#background.repeat(`renew the leases of ${name}`, RENEW_EVERY_MS, () => this.#beat());
  }

  /** Hands every shard back, so that the next owner need not wait for the leases to expire. */
  async stop(): Promise<void> {
    await this.#background.stop();
    for (const { ending } of this.#held.values()) ending.abort();
    await Promise.all([...this.#held.values()].map(({ working }) => working));
    await this.#db
      .asSystem((tx) => tx.run(sql`DELETE FROM lease_members WHERE owner = ${this.#owner}`))
      .catch(() => this.#log.debug("left the leases to expire"));
  }

  /** Saves positions, together with whatever `also` writes. Nothing is saved if any shard has a newer owner. */
  async save(
    positions: readonly Readonly<{ lease: Lease; position: unknown }>[],
    also?: (tx: Transaction) => Promise<void>,
  ): Promise<void> {
    const rows = positions.map(({ lease, position }) => ({
      shard: lease.shard,
      fence: lease.fence,
      position,
    }));
    await this.#db.asSystem(async (tx) => {
      const saved = await tx.run(sql`
        UPDATE leases SET position = given.position
        FROM jsonb_to_recordset(${JSON.stringify(rows)}) AS given (shard int, fence bigint, position jsonb)
        WHERE shard_group = ${this.group.name} AND leases.shard = given.shard AND leases.fence = given.fence`);
      if (saved < rows.length)
        throw new RookeryError("conflict", `a shard of ${this.group.name} has a new owner`);
      await also?.(tx);
    });
  }

  /** What is saved now. It waits for a save that is still under way. */
  async positionOf({ shard }: Lease): Promise<unknown> {
    const query = sql`SELECT position FROM leases WHERE shard_group = ${this.group.name} AND shard = ${shard} FOR SHARE`;
    return (await this.#db.asSystem((tx) => tx.column(z.unknown(), query)))[0];
  }

  async #beat(): Promise<void> {
    const validUntil = performance.now() + LEASE_MS;
    const { share, renewed, claimed } = await this.#db.asSystem((tx) => this.#renewAndClaim(tx));

    for (const [shard, held] of this.#held) {
      if (renewed.includes(shard)) held.validUntil = validUntil;
      else held.ending.abort();
    }
    for (const lease of claimed) this.#begin(lease, validUntil);

    const active = [...this.#held.values()].filter(({ ending }) => !ending.signal.aborted);
    for (const surplus of active.slice(share)) surplus.ending.abort();
  }

  async #renewAndClaim(tx: Transaction): Promise<{ share: number; renewed: number[]; claimed: LeaseRow[] }> {
    const { name, shards } = this.group;
    const owner = this.#owner;
    const peers = await tx.one(
      z.object({ before: z.number(), total: z.number() }),
      sql`
        WITH present AS (
          INSERT INTO lease_members (shard_group, owner, expires_at) VALUES (${name}, ${owner}, ${expiry})
          ON CONFLICT (shard_group, owner) DO UPDATE SET expires_at = excluded.expires_at
        ), swept AS (
          DELETE FROM lease_members
          WHERE shard_group = ${name} AND owner <> ${owner} AND expires_at < now() - interval '1 hour'
        )
        SELECT count(*) FILTER (WHERE owner < ${owner}) AS before, count(*) + 1 AS total
        FROM lease_members WHERE shard_group = ${name} AND owner <> ${owner} AND expires_at > now()`,
    );
    const share = Math.floor(shards / peers.total) + (peers.before < shards % peers.total ? 1 : 0);

    const held = this.held;
    const renewed = await tx.column(
      z.number(),
      sql`
        UPDATE leases SET expires_at = ${expiry}
        WHERE shard_group = ${name} AND owner = ${owner} AND shard = ANY(${held})
        RETURNING shard`,
    );
    if (renewed.length >= share) return { share, renewed, claimed: [] };

    const claimed = await tx.rows(
      leaseRow,
      sql`
        WITH free AS MATERIALIZED (
          SELECT shard FROM leases
          WHERE shard_group = ${name} AND expires_at <= now() AND shard <> ALL(${held})
          ORDER BY shard LIMIT ${share - renewed.length} FOR UPDATE SKIP LOCKED
        )
        UPDATE leases SET owner = ${owner}, fence = fence + 1, expires_at = ${expiry}
        FROM free WHERE shard_group = ${name} AND leases.shard = free.shard
        RETURNING leases.shard, fence, position`,
    );
    return { share, renewed, claimed };
  }

  #begin({ shard, fence, position }: LeaseRow, validUntil: number): void {
    const held: Held = { validUntil, ending: new AbortController(), working: Promise.resolve() };
    this.#held.set(shard, held);
    const isCurrent = (): boolean => performance.now() < held.validUntil;
    held.working = this.group
      .work({ shard, fence, position, signal: held.ending.signal, isCurrent })
      .catch((error: unknown) => this.#log.error({ err: error, shard }, `work on ${this.group.name} failed`))
      .then(() => this.#release(shard, fence));
  }

  async #release(shard: number, fence: number): Promise<void> {
    await this.#db
      .asSystem((tx) =>
        tx.run(sql`
          UPDATE leases SET owner = NULL, expires_at = now()
          WHERE shard_group = ${this.group.name} AND shard = ${shard} AND fence = ${fence}`),
      )
      .catch(() => this.#log.debug({ shard }, "left a lease to expire"));
    this.#held.delete(shard);
  }
}
