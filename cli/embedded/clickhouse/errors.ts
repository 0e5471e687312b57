import { messageOf } from "../../../shared/contracts/errors.ts";

/** ClickHouse's own number and HTTP status for each error that the endpoint raises or tells apart. */
const ERRORS = {
  BAD_ARGUMENTS: { code: 36, status: 400 },
  NOT_IMPLEMENTED: { code: 48, status: 501 },
  UNKNOWN_TABLE: { code: 60, status: 404 },
  SYNTAX_ERROR: { code: 62, status: 400 },
  UNKNOWN_DATABASE: { code: 81, status: 404 },
  UNKNOWN_SETTING: { code: 115, status: 404 },
  TOO_MANY_SIMULTANEOUS_QUERIES: { code: 202, status: 503 },
  TOO_MANY_BYTES: { code: 307, status: 413 },
  AUTHENTICATION_FAILED: { code: 516, status: 403 },
  UNKNOWN_EXCEPTION: { code: 1002, status: 500 },
} as const;

export type Failure = Readonly<{ status: number; code: number; text: string }>;

/** An error in the engine's words, from which clients read its code and type. */
export function refusal(type: keyof typeof ERRORS, message: string): Error {
  return new Error(`Code: ${ERRORS[type].code}. DB::Exception: ${message}. (${type})`);
}

export function failureOf(error: unknown): Failure {
  const text = messageOf(error).replace(/^Query failed: /, ""); // Added by chdb's synchronous calls.
  const code = Number(/^Code: (\d+)\./.exec(text)?.[1]);
  if (Number.isNaN(code)) return failureOf(refusal("UNKNOWN_EXCEPTION", text));
  return { code, text, status: Object.values(ERRORS).find((known) => known.code === code)?.status ?? 500 };
}
