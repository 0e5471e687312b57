import sql from "sql-template-tag";
import { z } from "zod";
import { RookeryError } from "../../shared/contracts/errors.ts";
import type { Transaction } from "../../shared/postgres/database.ts";

export const WINDOW_SECONDS = 300;
/** Failures in one window. The narrowest is lowest, so that one address cannot lock a user out everywhere. */
const LIMITS = { userAtAddress: 5, address: 30, user: 100 };

export type Attempt = Readonly<{ tenant: string; username: string; address: string }>;
export type Bucket = Readonly<{ key: string; limit: number; seconds: number }>;

export function passwordBuckets({ tenant, username, address }: Attempt): Bucket[] {
  return [
    { key: JSON.stringify([tenant, username, address]), limit: LIMITS.userAtAddress },
    { key: JSON.stringify([address]), limit: LIMITS.address },
    { key: JSON.stringify([tenant, username]), limit: LIMITS.user },
  ].map((each) => ({ ...each, seconds: WINDOW_SECONDS }));
}

export type Refusal = Readonly<{ error: RookeryError; isFirst: boolean }>;

/**
 * Counts an attempt before it is checked, so that attempts sent together cannot pass the limit.
 * The counts are in PostgreSQL, where all nodes share them.
 */
export async function countAttempt(
  tx: Transaction,
  buckets: readonly Bucket[],
): Promise<Refusal | undefined> {
  for (const [index, { key, limit, seconds }] of buckets.entries()) {
    const { attempts, wait } = await tx.one(
      z.object({ attempts: z.number(), wait: z.number() }),
      sql`
        INSERT INTO sign_in_attempts AS known VALUES (${key}, 1, now() + ${seconds} * interval '1 second')
        ON CONFLICT (bucket) DO UPDATE SET
          attempts = CASE WHEN known.resets_at > now() THEN known.attempts + 1 ELSE 1 END,
          resets_at = CASE WHEN known.resets_at > now() THEN known.resets_at ELSE excluded.resets_at END
        RETURNING attempts, ceil(extract(epoch FROM resets_at - now()))::int AS wait`,
    );
    if (attempts > limit) {
      await refund(tx, buckets.slice(0, index));
      const message = `too many failed sign-ins; try again in ${wait} seconds`;
      const error = new RookeryError("rate_limited", message, { retry_after_seconds: wait });
      return { error, isFirst: attempts === limit + 1 };
    }
  }
  return undefined;
}

async function refund(tx: Transaction, buckets: readonly Bucket[]): Promise<void> {
  const keys = buckets.map(({ key }) => key);
  await tx.run(sql`UPDATE sign_in_attempts SET attempts = attempts - 1 WHERE bucket = ANY(${keys})`);
  await tx.run(sql`DELETE FROM sign_in_attempts WHERE bucket = ANY(${keys}) AND attempts <= 0`);
}

export async function emptyBuckets(tx: Transaction, buckets: readonly Bucket[]): Promise<void> {
  await tx.run(sql`DELETE FROM sign_in_attempts WHERE bucket = ANY(${buckets.map(({ key }) => key)})`);
}

/** The attempt was right, so it does not count, and nor do the slips in the first and narrowest bucket. */
export async function forgiveAttempt(tx: Transaction, buckets: readonly Bucket[]): Promise<void> {
  await emptyBuckets(tx, buckets.slice(0, 1));
  await refund(tx, buckets.slice(1));
}
