/** Every `code` that the API answers with, and its HTTP status. */
export const ERROR_STATUS = {
  invalid: 400,
  unauthenticated: 401,
  totp_required: 401,
  forbidden: 403,
  not_found: 404,
  conflict: 409,
  quota_exceeded: 409,
  too_large: 413,
  unsupported_media_type: 415,
  unsupported: 422,
  rate_limited: 429,
  internal: 500,
  unavailable: 503,
} as const;

export type ErrorCode = keyof typeof ERROR_STATUS;

/** One thing wrong with one field, such as `checks[2].port`. */
export type Problem = Readonly<{ field: string; message: string }>;

export type ErrorDetails = Readonly<{ problems?: readonly Problem[]; retry_after_seconds?: number }>;

/** A failure whose message is written for the user. It is shown as it is, with no stack trace. */
export class RookeryError extends Error {
  override readonly name: string = "RookeryError";
  readonly code: ErrorCode;
  readonly details: ErrorDetails;

  constructor(code: ErrorCode, message: string, options: ErrorDetails & { cause?: unknown } = {}) {
    const { cause, ...details } = options;
    super(message, { cause });
    this.code = code;
    this.details = details;
  }
}

const MAX_PROBLEMS = 100;

export function invalid(problems: readonly Problem[]): RookeryError {
  const shown = problems.slice(0, MAX_PROBLEMS);
  const lines = shown.map(({ field, message }) => (field ? `${field}: ${message}` : message));
  if (problems.length > shown.length)
    lines.push(`and at least ${problems.length - shown.length} more problems`);
  return new RookeryError("invalid", lines.join("\n"), { problems: shown });
}

export function notFound(what: string, name: string): RookeryError {
  return new RookeryError("not_found", `there is no ${what} "${name}"`);
}

/** A limit, as a refusal states it. */
export function formatBytes(bytes: number): string {
  return bytes < 1024 * 1024 ? `${bytes / 1024} KiB` : `${bytes / 1024 / 1024} MiB`;
}

export function messageOf(error: unknown): string {
  if (typeof error !== "object" || error === null) return String(error);
  // A connection tried on several addresses fails with an AggregateError that has no message.
  if ("errors" in error && Array.isArray(error.errors) && error.errors.length > 0) {
    return messageOf(error.errors[0]);
  }
  return "message" in error ? String(error.message) : "unknown error";
}

/** The `code` of a system or driver error, such as `ECONNREFUSED`. */
export function codeOf(error: unknown): string | undefined {
  const hasCode = typeof error === "object" && error !== null && "code" in error;
  return hasCode && typeof error.code === "string" ? error.code : undefined;
}
