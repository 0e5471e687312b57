import { z } from "zod";
import type { Rpc } from "./cluster/rpc.ts";
import { chunks } from "./collections.ts";
import { DEFAULT_PARTITION } from "./contracts/access.ts";
import { RookeryError } from "./contracts/errors.ts";
import { runQueryFor } from "./contracts/query.ts";
import { MAX_FILTERS, MAX_LIST_ITEMS } from "./srql/filters.ts";
import { SrqlError } from "./srql/errors.ts";
import { pagesOf } from "./srql/pages.ts";
import { parseQuery } from "./srql/parser.ts";
import { quoteList } from "./srql/quote.ts";

/** The filters of a check, and its partition. One in the default partition selects from all of them. */
export type Scope = Readonly<{ selection: string; partition: string }>;

/** `queryOf` adds two. */
const MAX_OWN_FILTERS = MAX_FILTERS - 2;

const uidRows = z.array(z.object({ uid: z.string() }));

function partitionFilter(partition: string): string {
  return partition === DEFAULT_PARTITION ? "" : ` partition:${partition}`;
}

/** The selection comes first, so that an error's position is one in the user's own text. */
function queryOf({ selection, partition }: Scope, uids?: readonly string[]): string {
  return `${selection} in:devices sort:uid:asc${partitionFilter(partition)}${uids ? ` uid:${quoteList(uids)}` : ""}`;
}

/** The uids of the selected devices, or of those among `candidates`. It gives all or throws. */
export async function selectDevices(
  rpc: Rpc,
  tenant: string,
  scope: Scope,
  candidates?: readonly string[],
): Promise<Set<string>> {
  const selected = new Set<string>();
  for (const uids of candidates ? chunks(candidates, MAX_LIST_ITEMS) : [undefined]) {
    const query = queryOf(scope, uids);
    for await (const page of pagesOf(query, Infinity, (next) => rpc(runQueryFor, { tenant, query, ...next })))
      for (const { uid } of uidRows.parse(page.results)) selected.add(uid);
  }
  return selected;
}

/** 0 for a selection that is not valid, which `selectionProblem` reports. */
export async function countDevices(
  rpc: Rpc,
  tenant: string,
  { selection, partition }: Scope,
): Promise<number> {
  try {
    refuseUnlessFilters(selection);
    const query = `${selection} in:devices${partitionFilter(partition)} stats:"count() as total"`;
    const { results } = await rpc(runQueryFor, { tenant, query });
    return z.object({ total: z.number() }).parse(results[0]).total;
  } catch (error) {
    if (error instanceof RookeryError && error.code === "invalid") return 0;
    throw error;
  }
}

function refuseUnlessFilters(selection: string): void {
  // What a query only warns of would here quietly probe the wrong devices.
  const query = parseQuery(selection, (message, word) => {
    throw new SrqlError(message, word);
  });
  const surplus = query.filters[MAX_OWN_FILTERS];
  if (surplus) throw new SrqlError(`a selection can have at most ${MAX_OWN_FILTERS} filters`, surplus.token);
  const entity = query.settings.in;
  if (entity && !/^devices?$/i.test(entity.value.text))
    throw new SrqlError("a selection is of devices; write in:devices, or leave it out", entity.token);
  const allowed = [entity?.token.start, query.settings.time?.token.start];
  const other = query.clauses.find(({ start }) => !allowed.includes(start));
  if (other) throw new SrqlError("has no place in a selection, which takes filters only", other);
}

/** Why this is no selection of devices; undefined if it is one. */
export async function selectionProblem(rpc: Rpc, tenant: string, scope: Scope): Promise<string | undefined> {
  try {
    refuseUnlessFilters(scope.selection);
    // With a uid it is answered at once, however many devices there are.
    const { warnings } = await rpc(runQueryFor, { tenant, query: queryOf(scope, ["none"]), limit: 1 });
    return warnings[0];
  } catch (error) {
    if (error instanceof RookeryError && error.code === "invalid") return error.message;
    throw error;
  }
}
