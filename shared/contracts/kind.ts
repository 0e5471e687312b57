import { z } from "zod";
import type { Permission } from "./access.ts";
import { action, type Action } from "./action.ts";
import { nothing, object } from "./fields.ts";
import { pageInput, pageOf, searchInput } from "./paging.ts";

/** What tells the items of a kind apart. Wherever kinds speak of names, they mean these keys. */
export type Key = Readonly<{
  /** The field to blame when two items have the same. */
  field: string;
  /** The item need not be valid; undefined if it is too wrong to have a key. */
  of: (item: Readonly<Record<string, unknown>>) => string | undefined;
}>;

const BY_NAME: Key = { field: "name", of: ({ name }) => (typeof name === "string" ? name : undefined) };

export function keyOf(kind: Readonly<{ key: Key }>, item: unknown): string | undefined {
  return typeof item === "object" && item !== null ? kind.key.of({ ...item }) : undefined;
}

/** A field of one resource that names another. */
export type Reference = Readonly<{ field: string; kind: string; name: string }>;

type Shape = z.core.$ZodLooseShape;
type Strict<Fields extends Shape> = ReturnType<typeof object<Fields>>;

type Definition<Spec extends z.ZodType<object>, View extends z.ZodType, Filters extends Shape> = Readonly<{
  /** Its key in the configuration document, and its path under /api. */
  plural: string;
  singular: string;
  service: string;
  read: Permission;
  write: Permission;
  name: z.ZodString;
  /** Its `name` unless set. */
  key?: Key;
  /** What a user writes. */
  spec: Spec;
  /** What the API shows. */
  view: View;
  filters: Filters;
  references?: (spec: z.output<Spec>) => Reference[];
}>;

const names = z.array(z.string());
const fields = z.record(z.string(), z.unknown());

export const changes = z.object({ created: names, updated: names, deleted: names, unchanged: z.number() });
export type Changes = z.output<typeof changes>;

/** What the same document does to the kinds planned before this one. */
const pending = z.record(z.string(), z.object({ created: names, deleted: names }));
export type Pending = z.output<typeof pending>;

const planInput = object({ items: z.array(z.unknown()).optional(), prune: z.boolean(), pending });
const planOutput = z.object({
  changes,
  problems: z.array(z.object({ field: z.string(), message: z.string() })),
  /** Why the tenant's quotas leave no room for it. */
  shortages: z.array(z.string()).default([]),
});
const writeInput = object({
  items: z.array(z.unknown()),
  delete: names,
  pruned: names
    .default([])
    .describe("What a later write deletes, so that quotas count the document as a whole"),
});

/** The part of a kind that `apply` and `export` use, whatever its schema. */
export type DocumentKind = Readonly<{
  plural: string;
  singular: string;
  read: Permission;
  write: Permission;
  key: Key;
  /** The document has one mapping under its key, and not a list. */
  single?: true;
  spec: z.ZodType;
  document: Readonly<{
    plan: Action<typeof planInput, typeof planOutput>;
    write: Action<typeof writeInput, typeof changes>;
    export: Action<typeof nothing, z.ZodArray<typeof fields>>;
    existing: Action<Strict<{ names: typeof names }>, typeof names>;
  }>;
}>;

export type Kind<Spec extends z.ZodType<object>, View extends z.ZodType, Filters extends Shape> = Definition<
  Spec,
  View,
  Filters
> &
  DocumentKind &
  Readonly<{
    actions: Readonly<{
      list: Action<Strict<typeof pageInput & typeof searchInput & Filters>, ReturnType<typeof pageOf<View>>>;
      get: Action<Strict<{ name: z.ZodString }>, View>;
      create: Action<Spec, View>;
      replace: Action<Strict<{ name: z.ZodString; spec: typeof fields }>, View>;
      patch: Action<Strict<{ name: z.ZodString; patch: typeof fields }>, View>;
      delete: Action<Strict<{ name: z.ZodString }>, typeof nothing>;
    }>;
  }>;

export const BULK_TIMEOUT_MS = 300_000;

function namerOf(service: string): (verb: string, noun: string) => string {
  return (verb, noun) =>
    `${service}.${verb}${noun.replace(/(?:^|_)(\w)/g, (_, letter: string) => letter.toUpperCase())}`;
}

type Owned = Readonly<{ service: string; read: Permission; write: Permission }>;

function documentActions({
  plural,
  singular,
  service,
  read,
  write,
}: Owned & Pick<DocumentKind, "plural" | "singular">): DocumentKind["document"] {
  const named = namerOf(service);
  return {
    plan: action({
      name: named("plan", plural),
      summary: `Validate a document's ${plural} and say what would change`,
      access: "config:write",
      timeoutMs: BULK_TIMEOUT_MS,
      input: planInput,
      output: planOutput,
    }),
    write: action({
      name: named("write", plural),
      summary: `Write a document's ${plural} in one transaction`,
      access: write,
      audit: `${singular}.apply`,
      timeoutMs: BULK_TIMEOUT_MS,
      input: writeInput,
      output: changes,
    }),
    export: action({
      name: named("export", plural),
      summary: `All ${plural}, as a document holds them`,
      access: read,
      timeoutMs: BULK_TIMEOUT_MS,
      input: nothing,
      output: z.array(fields),
    }),
    existing: action({
      name: named("existing", plural),
      summary: `Which of these ${plural} exist`,
      access: "signed_in",
      input: object({ names }),
      output: names,
    }),
  };
}

/** A part of the document that is one mapping. Its owner is handed it as a list of one, and it is never pruned. */
export function defineSingle({
  name,
  spec,
  ...owned
}: Owned & Readonly<{ name: string; spec: z.ZodType }>): DocumentKind {
  const kind = { ...owned, plural: name, singular: name };
  return { ...kind, single: true, key: { field: "", of: () => name }, spec, document: documentActions(kind) };
}

/** A kind of the configuration document: its REST verbs, and the actions behind `apply` and `export`. */
export function defineKind<Spec extends z.ZodType<object>, View extends z.ZodType, Filters extends Shape>(
  definition: Definition<Spec, View, Filters>,
): Kind<Spec, View, Filters> {
  const { plural, singular, service, read, write, name, spec, view, filters } = definition;
  const named = namerOf(service);
  const all = `/api/${plural.replaceAll("_", "-")}`;
  const one = `${all}/{name}`;
  const inWords = `${/^([aeio]|snmp|ssh)/.test(singular) ? "an" : "a"} ${singular.replaceAll("_", " ")}`;

  return {
    ...definition,
    key: definition.key ?? BY_NAME,
    actions: {
      list: action({
        name: named("list", plural),
        summary: `List ${plural.replaceAll("_", " ")}`,
        access: read,
        route: { method: "GET", path: all },
        input: object({ ...pageInput, ...searchInput, ...filters }),
        output: pageOf(view),
      }),
      get: action({
        name: named("get", singular),
        summary: `Read ${inWords}`,
        access: read,
        route: { method: "GET", path: one },
        input: object({ name }),
        output: view,
      }),
      create: action({
        name: named("create", singular),
        summary: `Create ${inWords}`,
        access: write,
        audit: `${singular}.create`,
        route: { method: "POST", path: all, status: 201 },
        input: spec,
        output: view,
      }),
      replace: action({
        name: named("replace", singular),
        summary: `Replace ${inWords}, or create it; the fields that only a read adds are ignored`,
        access: write,
        audit: `${singular}.replace`,
        route: { method: "PUT", path: one, body: "spec" },
        input: object({ name, spec: fields }),
        output: view,
      }),
      patch: action({
        name: named("patch", singular),
        summary: `Change some fields of ${inWords}, as a JSON merge patch: null unsets a field`,
        access: write,
        audit: `${singular}.update`,
        route: { method: "PATCH", path: one, body: "patch" },
        input: object({ name, patch: fields }),
        output: view,
      }),
      delete: action({
        name: named("delete", singular),
        summary: `Delete ${inWords}`,
        access: write,
        audit: `${singular}.delete`,
        route: { method: "DELETE", path: one },
        input: object({ name }),
        output: nothing,
      }),
    },
    document: documentActions(definition),
  };
}
