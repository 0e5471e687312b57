import { isDeepStrictEqual } from "node:util";
import sql from "sql-template-tag";
import type { z } from "zod";
import type { Call } from "../cluster/call.ts";
import type { Rpc } from "../cluster/rpc.ts";
import { handle, type Handler } from "../cluster/service.ts";
import { omit } from "../collections.ts";
import type { Action } from "../contracts/action.ts";
import { RookeryError, invalid, notFound } from "../contracts/errors.ts";
import type { Kind, Named } from "../contracts/kind.ts";
import type { Page } from "../contracts/paging.ts";
import type { Transaction } from "../postgres/database.ts";
import { DocumentHandlers } from "./document-handlers.ts";
import { mergePatch } from "./merge-patch.ts";
import { danglingReferences } from "./references.ts";
import { remove } from "./remove.ts";
import { review } from "./review.ts";
import { countOf, overLimit, type OwnedKind, type SpecStore, type StoredSpec } from "./store.ts";

/** What the owner of a kind supplies for its reads. */
export type ViewStore<View, ListInput> = Readonly<{
  /** What a read adds to the spec. A write ignores them, so that what was read can be sent back. */
  readFields: readonly string[];
  list: (tx: Transaction, input: ListInput) => Promise<Page<View>>;
  get: (tx: Transaction, name: string) => Promise<View | undefined>;
}>;

function changedFields(spec: object, stored: StoredSpec): string[] {
  const next = new Map<string, unknown>(Object.entries(spec));
  const fields = new Set([...next.keys(), ...Object.keys(stored)]);
  return [...fields].filter((field) => !isDeepStrictEqual(next.get(field), stored[field]));
}

/** The handlers of every action of a kind: its REST verbs, and its part in `apply` and `export`. */
export function implementKind<
  Schema extends z.ZodType<Named>,
  View extends z.ZodType,
  Filters extends z.core.$ZodLooseShape,
>(
  definition: Kind<Schema, View, Filters>,
  store: SpecStore<z.output<Schema>> &
    ViewStore<z.output<View>, z.output<Kind<Schema, View, Filters>["actions"]["list"]["input"]>>,
  rpc: Rpc,
): Handler[] {
  // The types were checked where the kind and its store meet. From here on only the name matters.
  const kind = definition as unknown as OwnedKind<z.output<Schema>>;
  const actions = definition.actions as unknown as Kind<z.ZodType<Named>, z.ZodType, Filters>["actions"];
  const list: Action = actions.list;

  async function show(tx: Transaction, name: string): Promise<z.output<View>> {
    const view = await store.get(tx, name);
    if (view === undefined) throw notFound(kind.singular, name);
    return view;
  }

  async function save(
    call: Call,
    name: string,
    wanted: (stored: StoredSpec | undefined) => unknown,
  ): Promise<unknown> {
    const { view, changed } = await call.write({ topics: [store.topic] }, async (tx) => {
      // By name and not by row, since the row may not exist yet.
      await tx.run(
        sql`SELECT pg_advisory_xact_lock(hashtextextended(${`${call.tenant}/${kind.plural}/${name}`}, 0))`,
      );
      const [stored] = await store.load(tx, [name]);
      const reviewed = review(kind, store, wanted(stored), () => stored);
      if (reviewed.outcome === "invalid") throw invalid(reviewed.problems);

      const { spec, outcome } = reviewed;
      if (spec.name !== name) {
        throw invalid([
          { field: "name", message: `must stay "${name}"; to rename, create another and delete this` },
        ]);
      }
      const dangling = await danglingReferences(
        kind.references?.(spec) ?? [],
        {},
        { rpc, origin: call.origin },
      );
      if (dangling.length > 0) throw invalid(dangling);
      if (!stored && (await countOf(tx, kind)) >= store.limit) {
        throw new RookeryError("conflict", overLimit(kind, store.limit));
      }

      if (outcome !== "unchanged") await store.save(tx, call.tenant, [spec]);
      return {
        result: { view: await show(tx, name), changed: outcome !== "unchanged" },
        target: name,
        details: stored ? { fields: changedFields(spec, stored) } : {},
      };
    });
    if (changed) await store.afterSave?.(call, [name]);
    return view;
  }

  return [
    handle(list, (input, call) =>
      call.read((tx) => store.list(tx, input as Parameters<typeof store.list>[1])),
    ),
    handle(actions.get, ({ name }, call) => call.read((tx) => show(tx, name))),
    handle(actions.create, (spec, call) =>
      save(call, spec.name, (stored) => {
        if (!stored) return spec;
        throw new RookeryError("conflict", `a ${kind.singular} named "${spec.name}" exists already`, {
          problems: [{ field: "name", message: "is taken" }],
        });
      }),
    ),
    handle(actions.replace, ({ name, spec }, call) =>
      save(call, name, () => ({ name, ...omit(spec, store.readFields) })),
    ),
    handle(actions.patch, ({ name, patch }, call) =>
      save(call, name, (stored) => {
        if (!stored) throw notFound(kind.singular, name);
        return mergePatch(omit(stored, store.secretFields ?? []), omit(patch, store.readFields));
      }),
    ),
    handle(actions.delete, ({ name }, call) =>
      call.write({ topics: [store.topic] }, async (tx) => {
        if (store.permanent?.includes(name)) {
          throw new RookeryError("conflict", `the ${kind.singular} "${name}" cannot be deleted`);
        }
        if ((await remove(tx, kind, [name])).length === 0) throw notFound(kind.singular, name);
        return { result: {}, target: name };
      }),
    ),
    ...new DocumentHandlers(kind, store, rpc).handlers,
  ];
}
