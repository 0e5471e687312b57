import type { FencedDatabase } from "../../shared/cluster/fence.ts";
import type { ServiceContext } from "../../shared/cluster/service.ts";
import type { AuthScheme } from "../../shared/contracts/api-errand.ts";
import type { Grant } from "../../shared/contracts/credential-rules.ts";
import type { ReportedFields, ReportOutcome } from "../../shared/contracts/device-reports.ts";
import type { Problem } from "../../shared/contracts/errors.ts";
import type { Site } from "./calls/site.ts";

/** A device as the other system has it. A field or an address that is not valid is left out, with a warning. */
export type Found = Readonly<{
  /** The other system's own, which outlasts a rename and a new address: `device/17`. */
  id: string;
  /** The first that is valid becomes the device's. They may have a prefix length. */
  addresses: readonly string[];
  fields: { readonly [Name in keyof ReportedFields]?: unknown };
  /** For a thing that names its own addresses: those of them that the other system vouches for, and its MACs. */
  vouched?: Readonly<{ addresses: readonly string[]; macs: readonly string[] }>;
  /** Some of it could not be read, so what it leaves out stays as an earlier run had it. */
  isPartial?: boolean;
}>;

/** What a provider gets for one run. A run whose node dies starts again from the top, so all of it is repeatable. */
export type Run<Spec> = Readonly<{
  tenant: string;
  /** The row of `integrations`, for tables that go with it. */
  integrationId: number;
  spec: Spec;
  trigger: "manual" | "schedule";
  /** Aborts when the run is cancelled or its lease is lost. Calls then throw. */
  signal: AbortSignal;
  context: ServiceContext;
  /** Commits only while the lease is held. */
  db: FencedDatabase;

  /** The API at `url`, called through the partition's agents under the integration's TLS policy. */
  site: (at: Readonly<{ url: string; credential: string }>, auth: AuthScheme) => Site;
  /** The devices of the partition that credential rules allow for inventory: all rules', or the named ones'. */
  grants: (rules?: readonly string[]) => Promise<Grant[]>;
  /** `https://` at the granted device's address, on one of the rule's ports, through the rule's agents. */
  grantedSite: (grant: Grant, auth: AuthScheme, port?: number) => Site;

  /** Puts these into the inventory, and gives each one's outcome and device by its id. */
  report: (found: readonly Found[]) => Promise<Map<string, ReportOutcome>>;
  /** A list is read whose ids start with `kind/`. If it has turned empty, the run removes nothing. */
  expect: (kind: string, plural: string) => void;
  /** These still exist, though nothing can be said of them now. Whatever is neither reported nor kept has gone. */
  keep: (ids: readonly string[]) => void;
  count: (name: string, by?: number) => void;
  /** For the run's history. The run still completes. */
  warn: (message: string) => void;
  /** Something could not be read: the run goes on, ends as `partial`, and removes nothing. */
  miss: (message: string) => void;
  /** False once something has been missed. A provider with tables of its own removes from them only while true. */
  isComplete: () => boolean;
}>;

/** One type of integration. What `sync` throws fails the run, with the message as its reason. */
export type Provider<Spec> = Readonly<{
  sync: (run: Run<Spec>) => Promise<void>;
  /** What the schema cannot find. */
  problems?: (spec: Spec) => Problem[];
}>;
