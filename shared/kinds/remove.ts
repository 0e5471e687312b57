import pg from "pg";
import sql, { raw } from "sql-template-tag";
import { z } from "zod";
import { RookeryError } from "../contracts/errors.ts";
import type { DocumentKind } from "../contracts/kind.ts";
import type { Transaction } from "../postgres/database.ts";

const FOREIGN_KEY_VIOLATION = "23503";

/** Returns the names that existed. Foreign keys refuse to delete what is in use. */
export async function remove(
  tx: Transaction,
  kind: Pick<DocumentKind, "plural" | "singular">,
  names: readonly string[],
): Promise<string[]> {
  try {
    return await tx.column(
      z.string(),
      sql`DELETE FROM ${raw(kind.plural)} WHERE name = ANY(${names}) RETURNING name`,
    );
  } catch (error) {
    const cause = error instanceof RookeryError ? error.cause : undefined;
    if (!(cause instanceof pg.DatabaseError) || cause.code !== FOREIGN_KEY_VIOLATION) throw error;
    const what =
      names.length === 1 ? `the ${kind.singular} "${names.join()}"` : `one of these ${kind.plural}`;
    throw new RookeryError(
      "conflict",
      `${what} is still used by ${cause.table ?? "other objects"}; change or delete those first`,
    );
  }
}
