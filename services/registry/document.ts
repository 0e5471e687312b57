import { z } from "zod";
import { requirePermission, type Call } from "../../shared/cluster/call.ts";
import type { Rpc } from "../../shared/cluster/rpc.ts";
import { handle, type Handler } from "../../shared/cluster/service.ts";
import { isRecord } from "../../shared/collections.ts";
import { KINDS, applyDocument, exportDocument } from "../../shared/contracts/document.ts";
import { RookeryError, invalid, type Problem } from "../../shared/contracts/errors.ts";
import { object } from "../../shared/contracts/fields.ts";
import { keyOf, type Changes, type DocumentKind, type Pending } from "../../shared/contracts/kind.ts";
import { validate } from "../../shared/contracts/validation.ts";
import { refuseShortages } from "../../shared/quotas/enforce.ts";

const PLURALS = KINDS.map(({ plural }) => plural);
/** `checks:` with nothing under it is null, and counts as left out: only `checks: []` lets all be pruned. */
const outline = object(
  Object.fromEntries(
    KINDS.map(({ plural, single }) => [
      plural,
      (single ? z.looseObject({}) : z.array(z.unknown())).nullish(),
    ]),
  ),
);

type Plan = Readonly<{ kind: DocumentKind; items: readonly unknown[]; changes: Changes }>;
type Step = Readonly<{ kind: DocumentKind; items: unknown[]; delete: string[]; pruned?: string[] }>;

function itemsOf({ single }: DocumentKind, given: unknown): unknown[] | undefined {
  if (single) return isRecord(given) ? [given] : undefined;
  return Array.isArray(given) ? (given as unknown[]) : undefined;
}

/** Asks every owner, also those of kinds that the document leaves out: what they store may use what is pruned. */
async function planAll(rpc: Rpc, call: Call, document: unknown, prune: boolean): Promise<Plan[]> {
  if (!isRecord(document)) {
    const found = document === undefined || document === null ? "is empty" : "is not a mapping";
    throw invalid([
      { field: "", message: `the document ${found}; expected any of the keys ${PLURALS.join(", ")}` },
    ]);
  }
  const outlined = validate(outline, document);
  const problems: Problem[][] = outlined.ok ? [] : [outlined.problems];
  const pending: Pending = {};
  const plans: Plan[] = [];
  const shortages: string[] = [];

  for (const kind of KINDS) {
    const items = itemsOf(kind, document[kind.plural]);
    if (!items && !Object.values(pending).some(({ deleted }) => deleted.length > 0)) continue;
    // Even a dry run tells what is stored.
    if (items) requirePermission(call.principal, kind.read);

    const planned = await rpc(kind.document.plan, { items, prune, pending }, { origin: call.origin });
    problems.push(planned.problems);
    shortages.push(...planned.shortages);
    const { created, deleted } = planned.changes;
    // An item with a problem still counts as there, or each reference to it would be reported too.
    const named = planned.problems.length > 0 ? items?.flatMap((item) => keyOf(kind, item) ?? []) : undefined;
    pending[kind.plural] = { created: named ?? created, deleted };
    if (items) plans.push({ kind, items, changes: planned.changes });
  }
  if (problems.some((each) => each.length > 0)) throw invalid(problems.flat());
  refuseShortages(shortages);
  return plans;
}

/** What is referred to is created first and deleted last. */
function stepsOf(plans: readonly Plan[]): Step[] {
  const saves = plans.map(({ kind, items, changes }): Step => {
    const changed = new Set([...changes.created, ...changes.updated]);
    const toSave = items.filter((item) => changed.has(keyOf(kind, item) ?? ""));
    return { kind, items: toSave, delete: [], pruned: changes.deleted };
  });
  const deletes = plans.map(({ kind, changes }): Step => ({ kind, items: [], delete: changes.deleted }));
  return [...saves, ...deletes.reverse()].filter((step) => step.items.length + step.delete.length > 0);
}

async function writeAll(rpc: Rpc, call: Call, steps: readonly Step[]): Promise<void> {
  for (const [index, { kind, ...input }] of steps.entries()) {
    await rpc(kind.document.write, input, { origin: call.origin }).catch((cause: unknown) => {
      if (index === 0 || !(cause instanceof RookeryError)) throw cause;
      const message = `the document is applied in part: writing its ${kind.plural} failed (${cause.message}); apply it again to finish`;
      throw new RookeryError(cause.code, message, { cause });
    });
  }
}

export function documentHandlers(rpc: Rpc): Handler[] {
  return [
    handle(applyDocument, async ({ document, dry_run, prune }, call) => {
      const plans = await planAll(rpc, call, document, prune);
      const steps = stepsOf(plans);
      for (const { kind } of steps) requirePermission(call.principal, kind.write);
      if (!dry_run) await writeAll(rpc, call, steps);
      return {
        dry_run,
        changes: Object.fromEntries(plans.map(({ kind, changes }) => [kind.plural, changes])),
      };
    }),

    handle(exportDocument, async (_, call) => {
      const document: z.output<typeof exportDocument.output> = {};
      for (const kind of KINDS.filter(({ read }) => call.principal.permissions.includes(read))) {
        const items = await rpc(kind.document.export, {}, { origin: call.origin });
        const part = kind.single ? items[0] : items;
        if (part) document[kind.plural] = part;
      }
      return document;
    }),
  ];
}
