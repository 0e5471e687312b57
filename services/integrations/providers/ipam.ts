import { z } from "zod";
import type { AuthScheme } from "../../../shared/contracts/api-errand.ts";
import type { SpecOf } from "../../../shared/contracts/integrations.ts";
import { idOf, pagesOf } from "../calls/pages.ts";
import { CallFailure, firstIssue } from "../calls/replies.ts";
import { withQuery, type Query, type Site } from "../calls/site.ts";
import type { Found, Run } from "../provider.ts";
import { offerPrefixes, type Prefix } from "./prefixes.ts";
import { rootOf } from "./values.ts";

export type IpamRun = Run<SpecOf<"netbox" | "nautobot">>;

export type List<Row> = Readonly<{
  /** In words, and with `_` for each space the name of its count. */
  what: string;
  path: string;
  query: Query;
  filter?: string | undefined;
  row: z.ZodType<Row>;
}>;

const page = z.object({ next: z.string().nullish(), results: z.array(z.unknown()) });

/** Several devices answer for an address with one of these roles, and none for one with such a status. */
export function isOwnAddress(role = "", status = ""): boolean {
  return !/^(anycast|vip|vrrp|hsrp|glbp|carp)$/i.test(role) && !/^(reserved|deprecated)$/i.test(status);
}

/** What NetBox and Nautobot, its fork, have in common: lists of Django REST framework. */
export class Ipam {
  readonly #run: IpamRun;
  readonly #site: Site;
  /** The addresses on each object's interfaces, by its id. */
  readonly #assigned = new Map<string, string[]>();
  #lacksDetail = false;

  constructor(run: IpamRun, auth: AuthScheme) {
    this.#run = run;
    this.#site = run.site({ ...run.spec, url: rootOf(run.spec.url) }, auth);
  }

  /** Fails the run before anything else is tried if the address, the certificate or the token is wrong. */
  async knock(path: string): Promise<void> {
    await this.#site.get(withQuery(path, { limit: 1 }), page);
  }

  assign(owner: string, address: string): void {
    const addresses = this.#assigned.get(owner);
    if (addresses) addresses.push(address);
    else this.#assigned.set(owner, [address]);
  }

  /** For a list that adds to devices. If it cannot be read, they keep what it said before. */
  async readDetail<Row>(list: List<Row>, take: (row: Row) => void): Promise<void> {
    const isWhole = await this.#tolerate(list, async (onGap) => {
      for await (const rows of this.#pages(list, onGap)) rows.forEach(take);
    });
    this.#lacksDetail ||= !isWhole;
  }

  /** `kind` starts the id of each. Only the failure of a list that `isVital` fails the run. */
  async readDevices(list: List<Found>, kind: string, isVital: boolean): Promise<void> {
    const run = this.#run;
    run.expect(kind, list.what);
    const read = async (onGap: (message: string) => void): Promise<void> => {
      for await (const rows of this.#pages(list, onGap, (id) => run.keep([`${kind}/${id}`]))) {
        await run.report(
          rows.map(({ id, addresses, fields }) => ({
            id: `${kind}/${id}`,
            addresses: [...addresses, ...(this.#assigned.get(`${kind}/${id}`) ?? [])],
            fields: { ...fields, metadata: { [`${run.spec.type}_id`]: `${kind}/${id}` } },
            isPartial: this.#lacksDetail,
          })),
        );
      }
    };
    await (isVital ? read(run.miss) : this.#tolerate(list, read));
  }

  async readPrefixes(list: List<Prefix>): Promise<void> {
    const prefixes: Prefix[] = [];
    const read = async (onGap: (message: string) => void): Promise<void> => {
      for await (const rows of this.#pages(list, onGap)) prefixes.push(...rows);
    };
    if (this.#run.spec.prefixes) await this.#tolerate(list, read);
    await offerPrefixes(this.#run, prefixes);
  }

  /** Whether all of it was read. */
  async #tolerate(
    list: List<unknown>,
    read: (onGap: (message: string) => void) => Promise<void>,
  ): Promise<boolean> {
    const gaps: string[] = [];
    try {
      await read((message) => gaps.push(message));
    } catch (error) {
      if (!(error instanceof CallFailure) || this.#run.signal.aborted) throw error;
      const advice = error.status === 403 ? `; let the token's user view ${list.what}` : "";
      gaps.push(error.message.replace(/\.$/, "") + advice);
    }
    gaps.forEach(this.#run.miss);
    return gaps.length === 0;
  }

  async *#pages<Row>(
    { what, path, query, filter, row }: List<Row>,
    onGap: (message: string) => void,
    onBadRow?: (id: string | number) => void,
  ): AsyncGenerator<Row[]> {
    const filtered = filter === undefined ? path : `${path}?${new URLSearchParams(filter).toString()}`;
    const read = async (offset: number, limit: number): Promise<{ rows: unknown[]; hasMore: boolean }> => {
      const { results, next } = await this.#site.get(withQuery(filtered, { ...query, limit, offset }), page);
      return { rows: results, hasMore: Boolean(next) };
    };
    for await (const rows of pagesOf({ what, read, onGap })) {
      this.#run.count(what.toLowerCase().replaceAll(" ", "_"), rows.length);
      yield rows.flatMap((given) => {
        const parsed = row.safeParse(given);
        if (parsed.success) return [parsed.data];
        const id = idOf(given);
        if (id !== undefined) onBadRow?.(id);
        this.#run.count("unreadable");
        this.#run.warn(`${path}${id ?? "?"} is left out (${firstIssue(parsed.error)})`);
        return [];
      });
    }
  }
}
