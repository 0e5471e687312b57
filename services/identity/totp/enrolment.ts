import sql from "sql-template-tag";
import { z } from "zod";
import type { Call } from "../../../shared/cluster/call.ts";
import { handle, type Handler, type ServiceContext } from "../../../shared/cluster/service.ts";
import { DEFAULT_TENANT, type Principal } from "../../../shared/contracts/access.ts";
import {
  confirmTotp,
  disableTotp,
  renewRecoveryCodes,
  resetTotp,
  startTotp,
} from "../../../shared/contracts/account.ts";
import type { Action } from "../../../shared/contracts/action.ts";
import { RookeryError, invalid } from "../../../shared/contracts/errors.ts";
import { isTotpRequired } from "../account.ts";
import { checkCode, proveOwnPassword, sessionOf, trialOf, type LocalUser } from "../proofs.ts";
import { lockUser } from "../users.ts";
import { generateSecret, stepOf, uriOf } from "./codes.ts";
import { NOW_MS, forgetWrongCodes, removeFactor, replaceRecoveryCodes, totpSealLabel } from "./factor.ts";

const CONFIRM_MINUTES = 10;
const OWN = { topics: ["users"], atHome: true } as const;

/** Tells the entries of several tenants and installations apart in an app. */
function labelOf({ name, home_tenant }: Principal, consoleUrl: string | undefined): string {
  const host = URL.parse(consoleUrl ?? "")?.hostname;
  // Apps take a colon for the end of the issuer.
  const places = [home_tenant !== DEFAULT_TENANT && home_tenant, !host?.includes(":") && host].filter(
    Boolean,
  );
  return places.length > 0 ? `${name} (${places.join(", ")})` : name;
}

function requireFactor({ sealed_totp }: LocalUser): void {
  if (sealed_totp === null) throw new RookeryError("conflict", "you have no second factor");
}

export function totpHandlers(context: ServiceContext): Handler[] {
  const { db, keyring } = context;

  /** Takes the password, and a code too if the user has a second factor. */
  async function prove(
    { audit: action = "" }: Action,
    call: Call,
    { password, code }: Readonly<{ password: string; code?: string | undefined }>,
  ): Promise<LocalUser> {
    const user = await proveOwnPassword(db, call, { action, field: "password", password });
    if (user.sealed_totp === null) return user;
    if (code === undefined) {
      throw invalid([
        { field: "code", message: "is required; expected one of your app, or a recovery code" },
      ]);
    }
    if (!(await checkCode(context, trialOf(call, action), user.id, code))) {
      throw invalid([{ field: "code", message: "is wrong, or has been used already" }]);
    }
    return user;
  }

  return [
    handle(startTotp, async (input, call) => {
      const { id, name } = await prove(startTotp, call, input);
      const secret = generateSecret();
      return call.write({ topics: [], atHome: true }, async (tx) => {
        const [expires_at] = await tx.column(
          z.string(),
          sql`
            UPDATE sessions SET sealed_new_totp = ${keyring.seal(secret, totpSealLabel(id))},
              new_totp_until = now() + ${CONFIRM_MINUTES} * interval '1 minute'
            WHERE id = ${sessionOf(call)} RETURNING new_totp_until`,
        );
        if (!expires_at) throw new RookeryError("unauthenticated", "this session has ended; sign in again");
        const uri = uriOf(secret, labelOf(call.principal, call.origin.console_url));
        return { result: { secret, uri, expires_at }, target: name };
      });
    }),

    handle(confirmTotp, ({ code }, call) =>
      call.write({ ...OWN, asSystem: true }, async (tx) => {
        const [{ id, name }, session] = [call.principal, sessionOf(call)];
        // The user first, as a reset does, so that neither can undo the other.
        await tx.run(sql`SELECT FROM users WHERE id = ${id} FOR UPDATE`);
        const pending = await tx.first(
          z.object({ sealed: z.string(), now: z.number() }),
          sql`SELECT sealed_new_totp AS sealed, ${NOW_MS} AS now FROM sessions WHERE id = ${session} AND new_totp_until > now()`,
        );
        if (!pending) {
          throw new RookeryError(
            "conflict",
            `this session has asked for no secret in the last ${CONFIRM_MINUTES} minutes; start again`,
          );
        }
        const secret = keyring.open(pending.sealed, totpSealLabel(id));
        const step = stepOf(secret, code, pending.now);
        if (step === undefined) {
          throw invalid([{ field: "code", message: "is wrong; check that the device's clock is right" }]);
        }
        const sealed = keyring.seal(secret, totpSealLabel(id));
        await tx.run(sql`UPDATE users SET sealed_totp = ${sealed}, totp_step = ${step} WHERE id = ${id}`);
        await tx.run(
          sql`UPDATE sessions SET sealed_new_totp = NULL, new_totp_until = NULL WHERE id = ${session}`,
        );
        await tx.run(sql`DELETE FROM sessions WHERE user_id = ${id} AND id <> ${session}`);
        await forgetWrongCodes(tx, id);
        return { result: { recovery_codes: await replaceRecoveryCodes(tx, id) }, target: name };
      }),
    ),

    handle(renewRecoveryCodes, async (input, call) => {
      const user = await prove(renewRecoveryCodes, call, input);
      requireFactor(user);
      return call.write(OWN, async (tx) => ({
        result: { recovery_codes: await replaceRecoveryCodes(tx, user.id) },
        target: user.name,
      }));
    }),

    handle(disableTotp, async (input, call) => {
      const { home_tenant } = call.principal;
      // Before the proof, which would use up a code for nothing.
      if (await db.inTenant(home_tenant, isTotpRequired)) {
        throw new RookeryError(
          "conflict",
          `the tenant ${home_tenant} requires a second factor; you can only replace it`,
        );
      }
      const user = await prove(disableTotp, call, input);
      requireFactor(user);
      return call.write(OWN, async (tx) => {
        await removeFactor(tx, user.id);
        return { result: {}, target: user.name };
      });
    }),

    handle(resetTotp, ({ username }, call) =>
      call.write({ topics: ["users"] }, async (tx) => {
        const { id, totp } = await lockUser(tx, call, username);
        if (id === call.principal.id) {
          throw new RookeryError(
            "conflict",
            "you cannot reset your own second factor; another administrator can",
          );
        }
        if (totp) {
          await removeFactor(tx, id);
          await tx.run(sql`DELETE FROM sessions WHERE user_id = ${id}`);
        }
        return { result: { had_totp: totp }, target: username, details: { had_totp: totp } };
      }),
    ),
  ];
}
