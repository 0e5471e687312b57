import { isDeepStrictEqual } from "node:util";
import sql from "sql-template-tag";
import { z } from "zod";
import type { Rpc } from "../../shared/cluster/rpc.ts";
import type { Handler } from "../../shared/cluster/service.ts";
import { omit, sum } from "../../shared/collections.ts";
import { AddressRange } from "../../shared/contracts/address-ranges.ts";
import { rangeReadFields, ranges, type Range, type RangeSpec } from "../../shared/contracts/discovery.ts";
import type { Problem } from "../../shared/contracts/errors.ts";
import type { Page, PageInput } from "../../shared/contracts/paging.ts";
import { cronProblem } from "../../shared/cron.ts";
import { wrongCredentials, type CredentialUse } from "../../shared/kinds/credential-types.ts";
import { implementKind } from "../../shared/kinds/implement.ts";
import { specTable } from "../../shared/kinds/spec-table.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import { contains, equals, queryPage } from "../../shared/postgres/paging.ts";
import type { Use } from "../../shared/quotas/use.ts";
import { forgetHostsOutside, WAITING_DEVICES } from "./hosts/rows.ts";
import { endRun, latestRuns, nextRunAt } from "./runs/rows.ts";

/** A change to any other field cancels a run, so that a new exclusion or a lower rate holds at once. */
const APART_FROM_A_RUN = ["description", "cron", "timezone", "paused"];

function* problemsOf(spec: RangeSpec): Generator<Problem> {
  const { cron, timezone, exclude, cidr } = spec;
  const wrongCron = cron === undefined ? undefined : cronProblem(cron, timezone);
  if (wrongCron !== undefined) yield { field: "cron", message: wrongCron };
  if (timezone !== undefined && cron === undefined)
    yield { field: "timezone", message: "is accepted only with cron" };
  if (!spec.ping && spec.ports.length + spec.credentials.length === 0)
    yield { field: "ping", message: "must be true while there are neither ports nor credentials to try" };
  // A mistyped exclusion would otherwise leave the host that it meant unprotected.
  const range = new AddressRange(cidr);
  for (const [index, text] of exclude.entries()) {
    if (!range.touches(text)) yield { field: `exclude[${index}]`, message: `lies outside ${cidr}` };
  }
}

function credentialsOf({ name, credentials }: RangeSpec): CredentialUse[] {
  return credentials.map((credential, index) => ({
    name,
    field: `credentials[${index}]`,
    credential,
    type: "snmp",
  }));
}

async function saveRange(tx: Transaction, tenant: string, spec: RangeSpec): Promise<void> {
  const before = await tx.first(
    z.object({ spec: ranges.spec }),
    sql`SELECT spec FROM discovery WHERE name = ${spec.name} FOR NO KEY UPDATE`,
  );
  const { id } = await tx.one(
    z.object({ id: z.number() }),
    sql`
      INSERT INTO discovery (tenant, name, spec, cidr, addresses, next_run_at)
      VALUES (${tenant}, ${spec.name}, ${JSON.stringify(spec)}, ${spec.cidr}, ${sizeOf(spec)}, ${nextRunAt(spec)})
      ON CONFLICT (tenant, name) DO UPDATE SET spec = excluded.spec, cidr = excluded.cidr,
        addresses = excluded.addresses, next_run_at = excluded.next_run_at, updated_at = now()
      RETURNING id`,
  );
  if (before) {
    if (isDeepStrictEqual(omit(before.spec, APART_FROM_A_RUN), omit(spec, APART_FROM_A_RUN))) return;
    await endRun(tx, tenant, sql`range_id = ${id}`, "cancelled", "the range was changed");
    await forgetHostsOutside(tx, id, before.spec.partition === spec.partition ? spec : undefined);
    await tx.run(sql`DELETE FROM discovery_credentials WHERE range_id = ${id}`);
  }
  await tx.run(sql`
    INSERT INTO discovery_credentials (tenant, range_id, credential)
    SELECT ${tenant}, ${id}, unnest(${spec.credentials}::text[])`);
}

function sizeOf({ cidr }: RangeSpec): number {
  return new AddressRange(cidr).size;
}

function useOf(
  tx: Transaction,
  names: readonly string[],
): Promise<Required<Pick<Use, "discovery" | "discovery_addresses">>> {
  return tx.one(
    z.object({ discovery: z.number(), discovery_addresses: z.number() }),
    sql`
      SELECT count(*) AS discovery, coalesce(sum(addresses), 0) AS discovery_addresses
      FROM discovery WHERE name = ANY(${names})`,
  );
}

const rangeRow = z.object({ id: z.number(), spec: ranges.spec, ...rangeReadFields }).omit({ last_run: true });
type Filters = Readonly<Partial<Record<"name" | "partition" | "search", string | undefined>>>;

async function listRanges(tx: Transaction, input: PageInput & Filters): Promise<Page<Range>> {
  const { results, pagination } = await queryPage(tx, input, {
    row: rangeRow,
    select: sql`*, (
      SELECT ${WAITING_DEVICES} FROM discovered_hosts WHERE range_id = discovery.id AND status = 'waiting'
    ) AS waiting`,
    from: sql`discovery`,
    where: [
      equals("name", input.name),
      equals("partition", input.partition),
      contains(["name"], input.search),
    ],
    order: [["name", "text"]],
  });
  const latest = await latestRuns(
    tx,
    results.map(({ id }) => id),
  );
  return {
    results: results.map(({ id, spec, ...read }) => ({
      ...spec,
      ...read,
      last_run: latest.get(spec.name) ?? null,
    })),
    pagination,
  };
}

export function rangeHandlers(rpc: Rpc): Handler[] {
  return implementKind(
    ranges,
    {
      topic: "discovery",
      readFields: Object.keys(rangeReadFields),
      load: specTable("discovery").load,
      review: (spec) => ({ spec, problems: [...problemsOf(spec)] }),
      crossCheck: (_tx, { saved }, call) => wrongCredentials(rpc, call.tenant, saved.flatMap(credentialsOf)),
      save: async (tx, tenant, specs) => {
        for (const spec of specs) await saveRange(tx, tenant, spec);
      },
      quota: {
        alsoCountedIn: [],
        held: useOf,
        growth: async (tx, saved) => {
          const held = await useOf(
            tx,
            saved.map(({ name }) => name),
          );
          const discovery_addresses = sum(saved.map(sizeOf)) - held.discovery_addresses;
          return { written: { discovery: saved.length - held.discovery, discovery_addresses } };
        },
      },
      list: listRanges,
      get: async (tx, name) => (await listRanges(tx, { name, limit: 1 })).results[0],
    },
    rpc,
  );
}
