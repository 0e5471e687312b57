/** Why a call failed. The numbers are those of the ABI. */
export enum ErrorCode {
  None = 0,
  Invalid = -1,
  /** The grant does not allow it. For TCP and UDP, also a name that does not resolve. */
  Denied = -2,
  /** The data is over a limit, or too many connections are open. */
  TooLarge = -3,
  Failed = -5,
  Timeout = -6,
  Closed = -7,
}

/** A value, or why there is none. AssemblyScript cannot catch, so whatever can fail returns one of these. */
export class Attempt<T> {
  private held: T[] = [];

  private constructor(
    readonly code: ErrorCode,
    /** Fit for a summary. Empty if it worked. */
    readonly error: string,
  ) {}

  static success<V>(value: V): Attempt<V> {
    const attempt = new Attempt<V>(ErrorCode.None, "");
    attempt.held.push(value);
    return attempt;
  }

  static failure<V>(code: ErrorCode, error: string): Attempt<V> {
    return new Attempt<V>(code, error);
  }

  get ok(): bool {
    return this.held.length > 0;
  }

  /** Unless `ok`, this ends the run as UNKNOWN, with the error in its summary. */
  get value(): T {
    if (!this.ok) abort(this.error);
    return this.held[0];
  }
}

function causeOf(code: ErrorCode): string {
  if (code === ErrorCode.Invalid) return "the request is not valid";
  if (code === ErrorCode.Denied) return "the plugin's capabilities or allowlists do not allow it";
  if (code === ErrorCode.TooLarge) return "it is over a limit";
  if (code === ErrorCode.Timeout) return "it timed out";
  return code === ErrorCode.Closed ? "the connection is closed" : "the network or the peer failed";
}

/** `action` completes "cannot …". The host has only a code to give, and puts the exact cause in the run's notes. */
export function failed<T>(action: string, code: ErrorCode, cause: string = ""): Attempt<T> {
  return Attempt.failure<T>(code, "cannot " + action + ": " + (cause.length > 0 ? cause : causeOf(code)));
}
