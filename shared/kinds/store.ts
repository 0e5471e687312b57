import sql, { raw } from "sql-template-tag";
import { z } from "zod";
import type { Call } from "../cluster/call.ts";
import type { Problem } from "../contracts/errors.ts";
import type { DocumentKind, Named, Reference } from "../contracts/kind.ts";
import type { Topic } from "../contracts/live.ts";
import type { Transaction } from "../postgres/database.ts";

export const storedSpec = z.looseObject({ name: z.string() });
export type StoredSpec = z.output<typeof storedSpec>;

/** What the owner of a kind supplies for its writes. Its table has the kind's plural name. */
export type SpecStore<Spec extends Named> = Readonly<{
  topic: Topic;
  /** The most that a tenant may have. */
  limit: number;
  /** The specs with these names, or all. */
  load: (tx: Transaction, names: readonly string[] | undefined) => Promise<StoredSpec[]>;
  /** Creates or replaces by name. */
  save: (tx: Transaction, tenant: string, specs: readonly Spec[]) => Promise<void>;
  /** What the schema cannot do: fill in from the stored spec, and find further problems. */
  review?: (spec: Spec, stored: StoredSpec | undefined) => Readonly<{ spec: Spec; problems: Problem[] }>;
  /** Left out of exports, and of the audit log. */
  secretFields?: readonly string[];
  /** Never deleted, and never pruned. */
  permanent?: readonly string[];
  /** Why some of these cannot be deleted, apart from other kinds that refer to them. */
  obstacles?: (tx: Transaction, names: readonly string[]) => Promise<string[]>;
  afterSave?: (call: Call, names: readonly string[]) => Promise<void>;
}>;

export type OwnedKind<Spec extends Named> = DocumentKind &
  Readonly<{ spec: z.ZodType<Spec>; references?: (spec: Spec) => Reference[] }>;

export function existingNames(
  tx: Transaction,
  kind: DocumentKind,
  names: readonly string[],
): Promise<string[]> {
  return tx.column(z.string(), sql`SELECT name FROM ${raw(kind.plural)} WHERE name = ANY(${names})`);
}

export async function countOf(tx: Transaction, kind: DocumentKind): Promise<number> {
  return (await tx.one(z.object({ count: z.number() }), sql`SELECT count(*) FROM ${raw(kind.plural)}`)).count;
}

export function overLimit(kind: DocumentKind, limit: number): string {
  return `a tenant can have at most ${limit.toLocaleString("en")} ${kind.plural}`;
}
