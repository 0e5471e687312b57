import type { Origin, Rpc } from "../cluster/rpc.ts";
import { KINDS } from "../contracts/document.ts";
import type { Problem } from "../contracts/errors.ts";
import type { Pending, Reference } from "../contracts/kind.ts";

/** The references that name nothing, once `pending` has been written. Each kind's owner is asked once. */
export async function danglingReferences(
  references: readonly Reference[],
  pending: Pending,
  caller: Readonly<{ rpc: Rpc; origin: Origin }>,
): Promise<Problem[]> {
  const problems: Problem[][] = [];
  for (const kind of KINDS) {
    const toKind = references.filter((reference) => reference.kind === kind.plural);
    if (toKind.length === 0) continue;

    const names = [...new Set(toKind.map(({ name }) => name))];
    const stored = await caller.rpc(kind.document.existing, { names }, { origin: caller.origin });
    const present = new Set([...stored, ...(pending[kind.plural]?.created ?? [])]);
    const pruned = new Set(pending[kind.plural]?.deleted);
    problems.push(
      toKind.flatMap(({ field, name }) => {
        if (pruned.has(name)) return { field, message: `the ${kind.singular} "${name}" would be pruned` };
        if (present.has(name)) return [];
        return { field, message: `there is no ${kind.singular} "${name}"; create it first` };
      }),
    );
  }
  return problems.flat();
}
