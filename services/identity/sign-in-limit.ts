import sql from "sql-template-tag";
import { z } from "zod";
import { RookeryError } from "../../shared/contracts/errors.ts";
import type { Transaction } from "../../shared/postgres/database.ts";

const WINDOW_SECONDS = 300;
/** Failures in one window. The narrowest is lowest, so that one address cannot lock a user out everywhere. */
const LIMITS = { userAtAddress: 5, address: 30, user: 100 };

export type Attempt = Readonly<{ tenant: string; username: string; address: string }>;

function bucketsOf({ tenant, username, address }: Attempt): [bucket: string, limit: number][] {
  return [
    [JSON.stringify([tenant, username, address]), LIMITS.userAtAddress],
    [JSON.stringify([address]), LIMITS.address],
    [JSON.stringify([tenant, username]), LIMITS.user],
  ];
}

export type Refusal = Readonly<{ error: RookeryError; isFirst: boolean }>;

/**
 * Counts an attempt before its password is checked, so that attempts sent together cannot pass the limit.
 * The counts are in PostgreSQL, where all nodes share them.
 */
export async function countAttempt(tx: Transaction, attempt: Attempt): Promise<Refusal | undefined> {
  const counted: string[] = [];
  for (const [bucket, limit] of bucketsOf(attempt)) {
    const { attempts, wait } = await tx.one(
      z.object({ attempts: z.number(), wait: z.number() }),
      sql`
        INSERT INTO sign_in_attempts AS known VALUES (${bucket}, 1, now() + ${WINDOW_SECONDS} * interval '1 second')
        ON CONFLICT (bucket) DO UPDATE SET
          attempts = CASE WHEN known.resets_at > now() THEN known.attempts + 1 ELSE 1 END,
          resets_at = CASE WHEN known.resets_at > now() THEN known.resets_at ELSE excluded.resets_at END
        RETURNING attempts, ceil(extract(epoch FROM resets_at - now()))::int AS wait`,
    );
    if (attempts > limit) {
      await refund(tx, counted);
      const message = `too many failed sign-ins; try again in ${wait} seconds`;
      const error = new RookeryError("rate_limited", message, { retry_after_seconds: wait });
      return { error, isFirst: attempts === limit + 1 };
    }
    counted.push(bucket);
  }
  return undefined;
}

async function refund(tx: Transaction, buckets: readonly string[]): Promise<void> {
  await tx.run(sql`UPDATE sign_in_attempts SET attempts = attempts - 1 WHERE bucket = ANY(${buckets})`);
  await tx.run(sql`DELETE FROM sign_in_attempts WHERE bucket = ANY(${buckets}) AND attempts <= 0`);
}

/** The password was right, so the attempt does not count, and nor do this user's slips at this address. */
export async function forgiveAttempt(tx: Transaction, attempt: Attempt): Promise<void> {
  const [own, ...wider] = bucketsOf(attempt).map(([bucket]) => bucket);
  await tx.run(sql`DELETE FROM sign_in_attempts WHERE bucket = ${own}`);
  await refund(tx, wider);
}
