import { z } from "zod";
import { action } from "./action.ts";
import { flag, nothing, object, text, timestamp } from "./fields.ts";
import { createUser, deleteUser, secondFactor } from "./identity.ts";

const password = text(256).meta({ writeOnly: true });
const recoveryCodes = z.object({ recovery_codes: z.array(z.string()).describe("Each works once") });

export const getAccount = action({
  name: "identity.getAccount",
  summary: "Your own user, second factor and session",
  access: "identified",
  route: { method: "GET", path: "/api/session/account" },
  input: nothing,
  output: createUser.output.extend({
    totp_required: z.boolean(),
    recovery_codes_left: z.number(),
    session_expires_at: timestamp,
  }),
});
export type Account = z.output<typeof getAccount.output>;

export const startTotp = action({
  name: "identity.startTotp",
  summary: "Get a new secret for an authenticator; it counts once confirmed",
  access: "identified",
  audit: "user.start_totp",
  route: { method: "POST", path: "/api/session/totp" },
  input: object({ password, code: secondFactor.optional().describe("Needed to replace an authenticator") }),
  output: z.object({
    secret: z.string().describe("In base32"),
    uri: z.string().describe("What the QR code holds"),
    expires_at: timestamp,
  }),
});

export const confirmTotp = action({
  name: "identity.confirmTotp",
  summary: "Turn the second factor on with a code of the new secret, and end your other sessions",
  access: "identified",
  audit: "user.enable_totp",
  route: { method: "POST", path: "/api/session/totp/confirm" },
  input: object({ code: secondFactor }),
  output: recoveryCodes,
});

export const renewRecoveryCodes = action({
  name: "identity.renewRecoveryCodes",
  summary: "Replace your recovery codes",
  access: "signed_in",
  audit: "user.renew_recovery_codes",
  route: { method: "POST", path: "/api/session/totp/recovery-codes" },
  input: object({ password, code: secondFactor }),
  output: recoveryCodes,
});

export const disableTotp = action({
  name: "identity.disableTotp",
  summary: "Turn your second factor off",
  access: "signed_in",
  audit: "user.disable_totp",
  route: { method: "POST", path: "/api/session/totp/disable" },
  input: object({ password, code: secondFactor }),
  output: nothing,
});

export const resetTotp = action({
  name: "identity.resetTotp",
  summary: "Remove another user's second factor, and end their sessions",
  access: "users:write",
  audit: "user.reset_totp",
  route: { method: "DELETE", path: "/api/users/{username}/totp" },
  input: deleteUser.input,
  output: z.object({ had_totp: z.boolean() }),
});

const signInSettings = z.object({
  require_totp: z.boolean().describe("A local user without a second factor can do nothing but set one up"),
  redirect_uri: z
    .string()
    .nullable()
    .describe("To register at providers; null until ROOKERY_PUBLIC_URL is set"),
});

export const getSignInSettings = action({
  name: "identity.getSignInSettings",
  summary: "The tenant's settings for signing in",
  access: "users:read",
  route: { method: "GET", path: "/api/sign-in-settings" },
  input: nothing,
  output: signInSettings,
});

export const updateSignInSettings = action({
  name: "identity.updateSignInSettings",
  summary: "Require a second factor of the tenant's local users, or stop requiring it",
  access: "users:write",
  audit: "sign_in_settings.update",
  route: { method: "PATCH", path: "/api/sign-in-settings" },
  input: object({ require_totp: flag }),
  output: signInSettings,
});
