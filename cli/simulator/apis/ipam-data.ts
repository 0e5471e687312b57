import type { ApiAnswer } from "./api-server.ts";

// What a simulated NetBox or Nautobot holds. Each renders it in its own way, anew for each request.

export type IpamHost = {
  id: number;
  name: string | null;
  /** The primary address, with its prefix length. */
  ip?: string;
  /** Further addresses on its interfaces. */
  addresses?: (string | Readonly<{ address: string; role: string }>)[];
  serial?: string;
  role?: string;
  site?: string;
  tags?: string[];
  /** Laid over what is rendered. */
  raw?: object;
};

export type IpamPrefix = Readonly<{ prefix: string; status?: string; site?: string; description?: string }>;

export type IpamData = {
  token: string;
  devices: IpamHost[];
  machines?: IpamHost[];
  prefixes?: IpamPrefix[];
  /** The server's MAX_PAGE_SIZE. */
  maxPageSize?: number;
  /** What it believes its own origin to be, as behind a proxy. */
  origin?: string;
};

export type Assignment = Readonly<{
  id: number;
  address: string;
  role?: string | undefined;
  host: IpamHost;
  isMachine: boolean;
}>;

export const DEFAULT_SITE = "Head office";
export const DEFAULT_ROLE = "Access switch";
const PAGE = { usual: 50, most: 1000 };

export function slugOf(name: string): string {
  return name.toLowerCase().replace(/\W+/g, "-");
}

export function assignmentsOf({ devices, machines = [] }: IpamData): Assignment[] {
  const of = (hosts: readonly IpamHost[], isMachine: boolean): Assignment[] =>
    hosts.flatMap((host) =>
      [...(host.ip === undefined ? [] : [host.ip]), ...(host.addresses ?? [])].map((each, index) => ({
        id: (host.id * 2 + Number(isMachine)) * 100 + index,
        ...(typeof each === "string" ? { address: each } : each),
        host,
        isMachine,
      })),
    );
  return [...of(devices, false), ...of(machines, true)];
}

/** `LimitOffsetPagination` of Django REST framework. */
export function pageOf<Item>(
  { maxPageSize = PAGE.most, origin }: IpamData,
  url: URL,
  items: readonly Item[],
  render: (item: Item, index: number) => object,
): ApiAnswer {
  const limit = Math.min(Number(url.searchParams.get("limit") ?? PAGE.usual) || maxPageSize, maxPageSize);
  const offset = Number(url.searchParams.get("offset"));
  const linkTo = (start: number): string => {
    const link = new URL(url.pathname + url.search, origin ?? url.origin);
    link.searchParams.set("limit", String(limit));
    link.searchParams.set("offset", String(start));
    return link.href;
  };
  return {
    body: {
      count: items.length,
      next: offset + limit < items.length ? linkTo(offset + limit) : null,
      previous: offset > 0 ? linkTo(Math.max(0, offset - limit)) : null,
      results: items.slice(offset, offset + limit).map((item, index) => render(item, offset + index)),
    },
  };
}
