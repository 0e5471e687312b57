import { z } from "zod";
import {
  clusterFacts,
  diskFacts,
  guestFacts,
  hostFacts,
  networkFacts,
  osdFacts,
  poolFacts,
  storageFacts,
  type VirtualKind,
} from "../../../shared/contracts/virtual-facts.ts";

const maybe = z.string().nullable().default(null);
const ages = { id: z.string(), read_at: z.string(), stale_at: z.string(), created_at: z.string() };
const member = { ...ages, key: z.string() };

/** Bytes since it started. Its uptime is their clock, as the hypervisor may have read them a while ago. */
const counters = z.object({
  uptime: z.number(),
  in: z.number(),
  out: z.number(),
  read: z.number(),
  write: z.number(),
});

export const clusterRow = clusterFacts.extend({
  ...ages,
  partition: z.string(),
  provider: z.string(),
  fingerprint: maybe,
  read_by: z.string(),
});
export type ClusterRow = z.output<typeof clusterRow>;

export const ROWS = {
  host: hostFacts.extend({ ...member, device_uid: maybe, details_at: maybe }),
  guest: guestFacts.extend({
    ...member,
    device_uid: maybe,
    counters: counters.nullable().default(null),
    details_at: maybe,
    reported_addresses: z.array(z.string()).default([]),
    reported_at: maybe,
  }),
  storage: storageFacts.extend(member),
  network: networkFacts.extend(member),
  disk: diskFacts.extend(member),
  pool: poolFacts.extend(member),
  osd: osdFacts.extend(member),
} satisfies Record<VirtualKind, z.ZodObject>;

type Rows = { [Kind in VirtualKind]: z.output<(typeof ROWS)[Kind]> };
export type Row<Kind extends VirtualKind = VirtualKind> = Rows[Kind];
export type Members = { readonly [Kind in VirtualKind]: readonly Row<Kind>[] };

/** All that is known of one cluster. */
export type Picture = Members & Readonly<{ cluster: ClusterRow }>;

/** A field that is undefined could not be read, and stays as it was. Null says that there is none. */
export type Found<Kind extends VirtualKind> = Omit<z.input<(typeof ROWS)[Kind]>, keyof typeof ages>;

export type Listing<Kind extends VirtualKind> = Readonly<{
  found: readonly Found<Kind>[];
  /** Asked of each known row that was not found. To be missing from a list is not enough. */
  isGone: (known: Row<Kind>) => boolean;
}>;

/** What a cluster is recognised by. */
export type Likeness = Readonly<{
  fingerprint: string | undefined;
  /** Undefined if it may not be read. */
  name: string | undefined;
  is_standalone: boolean;
  hosts: readonly Readonly<{ name: string; ip?: string | null | undefined }>[];
}>;

export type Listings = { readonly [Kind in VirtualKind]: Listing<Kind> };

/** What a provider has read of one cluster. */
export type Reading = Listings &
  Readonly<{
    /** When it asked for the states. */
    at: string;
    likeness: Likeness;
    cluster: Omit<z.input<typeof clusterFacts>, "name" | "is_standalone">;
    /** What it could not read, and what to do about that. */
    problems: readonly string[];
  }>;

export function percentOf(part: number | undefined, whole: number | undefined): number | undefined {
  return part === undefined || !whole ? undefined : Math.round((10_000 * part) / whole) / 100;
}
