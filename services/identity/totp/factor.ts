import sql from "sql-template-tag";
import { z } from "zod";
import type { Keyring } from "../../../shared/keyring.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";
import { hashToken } from "../../../shared/tokens.ts";
import { WINDOW_SECONDS, emptyBuckets, type Bucket } from "../sign-in-limit.ts";
import { generateRecoveryCodes, isAppCode, stepOf, tidyCode } from "./codes.ts";

export type Factor = "totp" | "recovery_code";

/** PostgreSQL's clock, so that all nodes agree on the step. */
export const NOW_MS = sql`(extract(epoch FROM clock_timestamp()) * 1000)::bigint`;

export function totpSealLabel(userId: string): string {
  return `the second factor of user ${userId}`;
}

/** A guess is right three times in a million, so the limit for a day matters most. */
function appBuckets(userId: string): Bucket[] {
  return [
    { key: `totp ${userId}`, limit: 5, seconds: WINDOW_SECONDS },
    { key: `totp day ${userId}`, limit: 30, seconds: 86_400 },
  ];
}

/** Counted apart, so that whoever guesses at the app's codes leaves the user this way in. */
function recoveryBuckets(userId: string): Bucket[] {
  return [{ key: `recovery ${userId}`, limit: 10, seconds: WINDOW_SECONDS }];
}

export function codeBuckets(userId: string, code: string): Bucket[] {
  return isAppCode(code) ? appBuckets(userId) : recoveryBuckets(userId);
}

function recoveryHash(userId: string, code: string): Buffer {
  return hashToken(`${userId} ${tidyCode(code)}`);
}

/** Each kind is used up by one conditional UPDATE, so of several tries at once only one succeeds. */
export async function spendCode(
  tx: Transaction,
  keyring: Keyring,
  userId: string,
  code: string,
): Promise<Factor | undefined> {
  if (!isAppCode(code)) {
    const hash = recoveryHash(userId, code);
    const spent = await tx.run(sql`
      UPDATE users SET recovery_hashes = array_remove(recovery_hashes, ${hash})
      WHERE id = ${userId} AND ${hash} = ANY(recovery_hashes)`);
    return spent > 0 ? "recovery_code" : undefined;
  }

  const user = await tx.first(
    z.object({ sealed_totp: z.string(), now: z.number() }),
    sql`SELECT sealed_totp, ${NOW_MS} AS now FROM users WHERE id = ${userId} AND sealed_totp IS NOT NULL FOR UPDATE`,
  );
  const step = user && stepOf(keyring.open(user.sealed_totp, totpSealLabel(userId)), code, user.now);
  if (step === undefined) return undefined;
  const spent = await tx.run(
    sql`UPDATE users SET totp_step = ${step} WHERE id = ${userId} AND totp_step < ${step}`,
  );
  return spent > 0 ? "totp" : undefined;
}

/** Returns the new codes, which are never shown again. */
export async function replaceRecoveryCodes(tx: Transaction, userId: string): Promise<string[]> {
  const codes = generateRecoveryCodes();
  const hashes = codes.map((code) => recoveryHash(userId, code));
  await tx.run(sql`UPDATE users SET recovery_hashes = ${hashes} WHERE id = ${userId}`);
  return codes;
}

export async function removeFactor(tx: Transaction, userId: string): Promise<void> {
  await tx.run(sql`
    UPDATE users SET sealed_totp = NULL, totp_step = NULL, recovery_hashes = '{}' WHERE id = ${userId}`);
}

/** Guesses at an old secret say nothing of a new one. */
export function forgetWrongCodes(tx: Transaction, userId: string): Promise<void> {
  return emptyBuckets(tx, [...appBuckets(userId), ...recoveryBuckets(userId)]);
}

/** Seals with the current key whatever an earlier one sealed, and returns how many that was. */
export async function resealFactors(tx: Transaction, keyring: Keyring): Promise<number> {
  const stale = await tx.rows(
    z.object({ id: z.string(), sealed_totp: z.string() }),
    sql`SELECT id, sealed_totp FROM users WHERE split_part(sealed_totp, '.', 2) = ANY(${keyring.previousIds}) FOR UPDATE`,
  );
  const sound = stale.filter(({ id, sealed_totp }) => keyring.canOpen(sealed_totp, totpSealLabel(id)));
  for (const { id, sealed_totp } of sound) {
    await tx.run(
      sql`UPDATE users SET sealed_totp = ${keyring.reseal(sealed_totp, totpSealLabel(id))} WHERE id = ${id}`,
    );
  }
  return sound.length;
}
