import { hash } from "node:crypto";
import { z } from "zod";
import { invalid, type RookeryError } from "../../shared/contracts/errors.ts";
import { decodeCursor, encodeCursor } from "../../shared/cursor.ts";
import { LATEST } from "../../shared/srql/conditions.ts";
import type { Position } from "./compiler/plan.ts";

const place = z.object({
  /** What the first page counted relative times from. */
  now: z.int().min(0).max(LATEST),
  key: z.array(z.string().nullable()).optional(),
  backwards: z.boolean().optional(),
  offset: z.int().min(0).optional(),
});
export type Place = Position & Readonly<{ now: number }>;

/** It catches mistakes and guards nothing: a cursor's values are bound like any others. */
function checksum(query: string, { now, key, backwards, offset }: Place): string {
  const contents = JSON.stringify([query.trim(), now, key, backwards, offset]);
  return hash("sha256", contents, "base64url").slice(0, 12);
}

export function wrongCursor(): RookeryError {
  return invalid([{ field: "cursor", message: "must come from a page of this very query" }]);
}

export function writeCursor(query: string, to: Place): string {
  return encodeCursor([checksum(query, to), to]);
}

export function readCursor(query: string, cursor: string): Place {
  const [sum, found] = decodeCursor(z.tuple([z.string(), place]), cursor);
  if (sum !== checksum(query, found)) throw wrongCursor();
  return found;
}
