import { hash } from "node:crypto";
import { readFile, readdir } from "node:fs/promises";
import { join } from "node:path";
import { z } from "zod";
import { RookeryError } from "../contracts/errors.ts";

export const LEDGER_TABLE = "schema_migrations";
/** A table that both databases have from the first write of a restore to its last. */
export const RESTORE_MARKER = "unfinished_restore";

export const ledgerRow = z.object({ version: z.number(), name: z.string(), checksum: z.string() });
export type LedgerRow = z.output<typeof ledgerRow>;

/** Other products name their ledgers alike, and theirs may be empty. */
export function isOurLedger(columns: readonly string[]): boolean {
  return columns.join() === "version,name,checksum,applied_at";
}

export type Migration = LedgerRow & Readonly<{ sql: string }>;

export type Step = Readonly<{ name: string; run: () => Promise<void> }>;

export async function readScript(path: string): Promise<Readonly<{ sql: string; checksum: string }>> {
  // Git may check a file out with either line ending.
  const sql = (await readFile(path, "utf8")).replaceAll("\r\n", "\n");
  return { sql, checksum: hash("sha256", sql) };
}

/** The files named like `0001_identity.sql`, in order. */
export async function readMigrations(directory: string): Promise<Migration[]> {
  const files = (await readdir(directory)).filter((file) => /^[^.].*\.sql$/.test(file)).sort();
  // Two branches may each add the same number, and a misnamed file must not be passed over in silence.
  for (const [index, file] of files.entries()) {
    const number = String(index + 1).padStart(4, "0");
    if (/^\d{4}_\w+\.sql$/.test(file) && file.startsWith(number)) continue;
    throw new RookeryError(
      "conflict",
      `${join(directory, file)} is out of sequence; the next migration must be named like ${number}_what_it_does.sql`,
    );
  }
  return Promise.all(
    files.map(async (file) => ({
      version: Number(file.slice(0, 4)),
      name: file.slice(0, -".sql".length),
      ...(await readScript(join(directory, file))),
    })),
  );
}

export type DatabaseState = Readonly<{
  /** Names the database in messages, such as `PostgreSQL at postgres://host/rookery`. */
  where: string;
  applied: readonly LedgerRow[];
  /** Tables and the like, apart from the ledger and the marker of a restore. */
  objects: readonly string[];
  isHalfRestored: boolean;
}>;

export function requireWhole({ where, isHalfRestored }: DatabaseState): void {
  if (!isHalfRestored) return;
  throw new RookeryError(
    "conflict",
    `${where} holds a restore that did not finish; run \`rookery restore\` again`,
  );
}

/** What is left to apply. Throws if the database is not one that this release can safely change. */
export function pendingMigrations(
  known: readonly Migration[],
  state: Omit<DatabaseState, "isHalfRestored">,
): Migration[] {
  const { where, applied, objects } = state;
  const refuse = (reason: string): never => {
    throw new RookeryError("conflict", `${where} ${reason}`);
  };

  if (applied.length === 0 && objects.length > 0) {
    const some = objects.slice(0, 3).join(", ") + (objects.length > 3 ? ", ..." : "");
    refuse(
      `has objects (${some}) but no migration ledger; give Rookery an empty database, or restore ${LEDGER_TABLE} from a backup`,
    );
  }
  for (const [index, row] of applied.entries()) {
    const migration = known.find(({ version }) => version === row.version);
    if (!migration) {
      refuse(`was migrated by a newer release (it has ${row.name}); run that release or a later one`);
    } else if (migration.checksum !== row.checksum) {
      refuse(`ran migration ${row.name}, which has been edited since; restore that file as it was released`);
    } else if (migration !== known[index]) {
      refuse(`has ${row.name} in its ledger but not ${known[index]?.name ?? ""}; restore it from a backup`);
    }
  }
  return known.slice(applied.length);
}
