import { RookeryError, type Problem } from "../../../shared/contracts/errors.ts";

/** The problem of a field, from the error that reading it gave. Any other failure is not the field's fault. */
export function asProblem(field: string, error: unknown): Problem[] {
  if (error instanceof RookeryError && (error.code === "invalid" || error.code === "forbidden")) {
    return [{ field, message: error.message }];
  }
  throw error;
}

export function problemsOf(field: string, read: () => unknown): Problem[] {
  try {
    read();
    return [];
  } catch (error) {
    return asProblem(field, error);
  }
}
