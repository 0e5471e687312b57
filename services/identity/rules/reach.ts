import { z } from "zod";
import type { Rpc } from "../../../shared/cluster/rpc.ts";
import type { CredentialRuleSpec, Grant, STANDINGS } from "../../../shared/contracts/credential-rules.ts";
import { runQueryFor } from "../../../shared/contracts/query.ts";
import { pagesOf } from "../../../shared/srql/pages.ts";
import { quoteList } from "../../../shared/srql/quote.ts";

export type Reach = Pick<CredentialRuleSpec, "devices" | "partition" | "agent" | "try_discovered">;
export type Standing = (typeof STANDINGS)[number];
export type Candidate = Grant["target"] & Readonly<{ standing: Standing }>;

/** Whatever answers at an address gets these, and chooses what they say of it. */
const DISCOVERY_SOURCES = ["sweep", "snmp"];

const deviceRows = z.array(
  z.object({
    uid: z.string(),
    ip: z.string(),
    partition: z.string(),
    hostname: z.string().nullable(),
    discovery_sources: z.array(z.string()),
    deleted_at: z.string().nullable(),
  }),
);

export function standingOf(
  reach: Pick<Reach, "partition" | "try_discovered">,
  device: Readonly<{ partition: string; discovery_sources: readonly string[] }>,
): Standing {
  if (device.partition !== reach.partition) return "other_partition";
  const isVouchedFor = device.discovery_sources.some((source) => !DISCOVERY_SOURCES.includes(source));
  return isVouchedFor || reach.try_discovered ? "in_scope" : "only_discovered";
}

/** The devices that a rule's selection matches, narrowed to one uid or one partition if asked. */
export async function* candidatesOf(
  rpc: Rpc,
  tenant: string,
  reach: Reach,
  only?: Readonly<{ field: "uid" | "partition"; value: string }>,
): AsyncGenerator<Candidate> {
  const narrowing = only ? ` ${only.field}:${quoteList([only.value])}` : "";
  const query = `${reach.devices} in:devices sort:ip:asc${narrowing}`;
  for await (const page of pagesOf(query, Infinity, (next) => rpc(runQueryFor, { tenant, query, ...next }))) {
    for (const { discovery_sources, deleted_at, ...target } of deviceRows.parse(page.results)) {
      // A selection can ask for deleted devices, whose addresses may be anyone's now.
      if (deleted_at !== null || (only && target[only.field] !== only.value)) continue;
      yield { ...target, standing: standingOf(reach, { ...target, discovery_sources }) };
    }
  }
}
