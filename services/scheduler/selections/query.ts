import { z } from "zod";
import type { Rpc } from "../../../shared/cluster/rpc.ts";
import { chunks } from "../../../shared/collections.ts";
import { RookeryError } from "../../../shared/contracts/errors.ts";
import { MAX_PAGE_SIZE } from "../../../shared/contracts/paging.ts";
import { runQueryFor } from "../../../shared/contracts/query.ts";
import { SrqlError } from "../../../shared/srql/errors.ts";
import { parseQuery } from "../../../shared/srql/parser.ts";
import { quoteList } from "../../../shared/srql/quote.ts";

/** The most that a list in SRQL takes. */
const UIDS_AT_ONCE = 200;

const uidRows = z.array(z.object({ uid: z.string() }));

/** The selection comes first, so that an error's position is one in the user's own text. */
function queryOf(selection: string, uids?: readonly string[]): string {
  const entity = parseQuery(selection, () => undefined).settings.in ? "" : " in:devices";
  return `${selection}${entity} sort:uid:asc${uids ? ` uid:${quoteList(uids)}` : ""}`;
}

/** The uids of the selected devices, or of those among `candidates`. It gives all or throws. */
export async function selectDevices(
  rpc: Rpc,
  tenant: string,
  selection: string,
  candidates?: readonly string[],
): Promise<Set<string>> {
  const selected = new Set<string>();
  for (const uids of candidates ? chunks(candidates, UIDS_AT_ONCE) : [undefined]) {
    const query = queryOf(selection, uids);
    let cursor: string | null = null;
    do {
      const page: z.output<typeof runQueryFor.output> = await rpc(runQueryFor, {
        tenant,
        query,
        limit: MAX_PAGE_SIZE,
        cursor,
      });
      for (const { uid } of uidRows.parse(page.results)) selected.add(uid);
      cursor = page.pagination.next_cursor;
    } while (cursor !== null);
  }
  return selected;
}

function refuseUnlessFilters(selection: string): void {
  // What a query only warns of would here quietly probe the wrong devices.
  const query = parseQuery(selection, (message, word) => {
    throw new SrqlError(message, word);
  });
  const allowed = [query.settings.in?.token.start, query.settings.time?.token.start];
  const other = query.clauses.find(({ start }) => !allowed.includes(start));
  if (other) throw new SrqlError("has no place in a selection, which takes filters only", other);
}

/** Why this is no selection of devices; undefined if it is one. */
export async function selectionProblem(
  rpc: Rpc,
  tenant: string,
  selection: string,
): Promise<string | undefined> {
  try {
    refuseUnlessFilters(selection);
    const { entity, warnings } = await rpc(runQueryFor, { tenant, query: queryOf(selection), limit: 1 });
    return entity === "devices" ? warnings[0] : `must select devices, not ${entity}`;
  } catch (error) {
    if (error instanceof RookeryError && error.code === "invalid") return error.message;
    throw error;
  }
}
