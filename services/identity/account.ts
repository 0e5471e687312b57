import sql from "sql-template-tag";
import type { Call } from "../../shared/cluster/call.ts";
import { handle, type Handler } from "../../shared/cluster/service.ts";
import { getAccount, getSignInSettings, updateSignInSettings } from "../../shared/contracts/account.ts";
import { RookeryError } from "../../shared/contracts/errors.ts";
import type { Database, Transaction } from "../../shared/postgres/database.ts";
import { redirectUriOf } from "./oidc/redirect-uri.ts";
import { sessionOf } from "./proofs.ts";
import { SHOWN_COLUMNS } from "./users.ts";

const REQUIRED = sql`SELECT FROM sign_in_settings WHERE require_totp`;

/** In the tenant of the transaction. */
export async function isTotpRequired(tx: Transaction): Promise<boolean> {
  return (await tx.run(REQUIRED)) > 0;
}

function settingsOf(
  require_totp: boolean,
  call: Call,
): { require_totp: boolean; redirect_uri: string | null } {
  return { require_totp, redirect_uri: redirectUriOf(call.origin) ?? null };
}

export function accountHandlers(db: Database): Handler[] {
  return [
    handle(getAccount, async (_, call) => {
      const query = sql`
        SELECT ${SHOWN_COLUMNS}, provider IS NULL AND EXISTS (${REQUIRED}) AS totp_required,
          cardinality(recovery_hashes) AS recovery_codes_left, expires_at AS session_expires_at
        FROM sessions JOIN users ON users.id = user_id WHERE sessions.id = ${sessionOf(call)}`;
      const account = await db.inTenant(call.principal.home_tenant, (tx) =>
        tx.first(getAccount.output, query),
      );
      if (!account) throw new RookeryError("unauthenticated", "this session has ended; sign in again");
      return account;
    }),

    handle(getSignInSettings, async (_, call) => settingsOf(await call.read(isTotpRequired), call)),

    handle(updateSignInSettings, ({ require_totp }, call) =>
      call.write({ topics: ["users"] }, async (tx) => {
        await tx.run(sql`
          INSERT INTO sign_in_settings VALUES (${call.tenant}, ${require_totp})
          ON CONFLICT (tenant) DO UPDATE SET require_totp = excluded.require_totp`);
        return { result: settingsOf(require_totp, call), target: call.tenant, details: { require_totp } };
      }),
    ),
  ];
}
