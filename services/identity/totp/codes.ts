import { Secret, TOTP } from "otpauth";
import { range } from "../../../shared/collections.ts";
import { generatePassword } from "../../../shared/tokens.ts";

/** The only ones that every authenticator app follows. */
const PARAMETERS = { algorithm: "SHA1", digits: 6, period: 30 };
const DRIFT_STEPS = 1;
const RECOVERY_CODES = 10;
/** 80 bits: enough that a fast hash of one is safe to store. */
const RECOVERY_LENGTH = 16;

export function generateSecret(): string {
  return new Secret({ size: 20 }).base32;
}

export function uriOf(secret: string, label: string): string {
  return new TOTP({ ...PARAMETERS, issuer: "Rookery", label, secret }).toString();
}

/** Apps show a code in two halves, and a recovery code is printed with dashes. */
export function tidyCode(code: string): string {
  return code.replace(/[\s-]/g, "").toLowerCase();
}

export function isAppCode(code: string): boolean {
  return /^\d{6}$/.test(tidyCode(code));
}

/** The time step whose code this is, if that is within the drift of `nowMs`. */
export function stepOf(secret: string, code: string, nowMs: number): number | undefined {
  if (!isAppCode(code)) return undefined;
  const totp = new TOTP({ ...PARAMETERS, secret });
  const drift = totp.validate({ token: tidyCode(code), timestamp: nowMs, window: DRIFT_STEPS });
  return drift === null ? undefined : totp.counter({ timestamp: nowMs }) + drift;
}

export function generateRecoveryCodes(): string[] {
  return range(RECOVERY_CODES).map(() =>
    generatePassword()
      .slice(0, RECOVERY_LENGTH)
      .replace(/.{4}(?!$)/g, "$&-"),
  );
}
