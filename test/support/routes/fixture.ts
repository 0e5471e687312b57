export type Fixture = {
  /** The status for a viewer of the tenant that owns the objects, and for an admin of another. */
  viewer: number;
  stranger: number;
  body?: unknown;
  query?: string;
  /** The action and target that a successful call leaves in the audit log. */
  audit?: [string, string];
  /** A POST that writes nothing. */
  onlyReads?: true;
  /** How it fails in this installation. A test that has what it needs sees it succeed, and its audit entry. */
  failsWith?: number;
};

export const note = { description: "changed" };
export const open = { viewer: 200, stranger: 200 };
export const listed = { viewer: 403, stranger: 200 };
export const read = { viewer: 200, stranger: 404 };
export const guarded = { viewer: 403, stranger: 404 };
export const creates = { viewer: 403, stranger: 201 };
export const asks = { ...open, onlyReads: true } as const;
export const refused = { viewer: 403, stranger: 403 };

export function kind(
  singular: string,
  spec: object,
  viewer: number,
  all = `/api/${singular.replaceAll("_", "-").replace(/y$/, "ie")}s`,
): Record<string, Fixture> {
  return {
    [`GET ${all}`]: { viewer, stranger: 200 },
    [`GET ${all}/{name}`]: { viewer, stranger: 404 },
    [`POST ${all}`]: { ...creates, body: { name: "new", ...spec }, audit: [`${singular}.create`, "new"] },
    [`PATCH ${all}/{name}`]: { ...guarded, body: note, audit: [`${singular}.update`, "owned"] },
    [`DELETE ${all}/{name}`]: { ...guarded, audit: [`${singular}.delete`, "owned"] },
    // It makes one of that name in the caller's own tenant.
    [`PUT ${all}/{name}`]: { ...listed, body: spec, audit: [`${singular}.replace`, "owned"] },
  };
}
