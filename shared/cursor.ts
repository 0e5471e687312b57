import type { z } from "zod";
import { invalid } from "./contracts/errors.ts";

/** A cursor is the sort key of a page's last row, so pages stay put while rows arrive. */
export function encodeCursor(key: unknown): string {
  return Buffer.from(JSON.stringify(key)).toString("base64url");
}

export function decodeCursor<S extends z.ZodType>(key: S, cursor: string): z.output<S> {
  try {
    return key.parse(JSON.parse(Buffer.from(cursor, "base64url").toString()));
  } catch {
    throw invalid([
      { field: "cursor", message: "must be a `pagination.next_cursor` of this list, in the same order" },
    ]);
  }
}
