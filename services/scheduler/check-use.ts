import { LRUCache } from "lru-cache";
import { validateDetailed } from "node-cron";
import sql from "sql-template-tag";
import { z } from "zod";
import { requirePermission } from "../../shared/cluster/call.ts";
import type { Rpc } from "../../shared/cluster/rpc.ts";
import { getOrAdd } from "../../shared/collections.ts";
import { DEFAULT_INTERVAL, type CheckSpec, type StoredCheck } from "../../shared/contracts/checks.ts";
import { durationMs } from "../../shared/contracts/duration.ts";
import type { SpecStore } from "../../shared/kinds/store.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import { netUse, type Use } from "../../shared/quotas/use.ts";
import { countDevices } from "../../shared/device-selection.ts";

const cronRates = new LRUCache<string, number>({ max: 10_000 });

function cronRate(expression: string): number {
  const { fields } = validateDetailed(expression.trim().replace(/\s+/g, " "));
  return (new Set(fields?.second).size * new Set(fields?.minute).size) / 3600;
}

/** A cron counts as in an hour in which it runs, since that is the load that the core must carry. */
export function runsPerSecond({
  paused,
  cron,
  interval,
}: Pick<CheckSpec, "paused" | "cron" | "interval">): number {
  if (paused) return 0;
  if (cron !== undefined) return getOrAdd(cronRates, cron, () => cronRate(cron));
  return 1000 / durationMs(interval ?? DEFAULT_INTERVAL);
}

/** Of its own row: a check with a selection does not run. */
export function useOf(spec: StoredCheck): Use {
  return spec.devices === undefined ? { checks: 1, runs_per_second: runsPerSecond(spec) } : { selections: 1 };
}

const use = z.object({ checks: z.number(), runs_per_second: z.number(), selections: z.number() });
const generator = use.extend({ name: z.string(), selection: z.string(), partition: z.string() });
const USE = sql`
  count(*) FILTER (WHERE selection IS NULL) AS checks, coalesce(sum(runs_per_second), 0) AS runs_per_second,
  count(selection) AS selections`;

function ownUse(tx: Transaction, names: readonly string[]): Promise<Use> {
  return tx.one(use, sql`SELECT ${USE} FROM checks WHERE name = ANY(${names})`);
}

/** The selections among `names`, each with what its generated checks use. */
async function generators(tx: Transaction, names: readonly string[]): Promise<z.output<typeof generator>[]> {
  return tx.rows(
    generator,
    sql`
      SELECT name, selection, partition, generated.*
      FROM checks AS own, LATERAL (SELECT ${USE} FROM checks WHERE generated_by = own.name) AS generated
      WHERE selection IS NOT NULL AND name = ANY(${names})`,
  );
}

/** What checks use of quotas. One with a selection answers for the checks that it is about to generate. */
export function checkQuota(rpc: Rpc): NonNullable<SpecStore<CheckSpec>["quota"]> {
  return {
    alsoCountedIn: ["selections"],
    held: async (tx, names) => netUse([await ownUse(tx, names), ...(await generators(tx, names))]),

    async growth(tx, saved, { tenant, principal }) {
      const names = saved.map(({ name }) => name);
      const stored = new Map((await generators(tx, names)).map((row) => [row.name, row]));
      const selects = saved.some(({ devices }) => devices !== undefined);
      if (selects) requirePermission(principal, "devices:read");
      const [released, replaced, coming]: [Use[], Use[], Use[]] = [[await ownUse(tx, names)], [], []];

      for (const spec of saved) {
        const { name, devices: selection, partition } = spec;
        const before = stored.get(name);
        if (before) (selection === undefined ? released : replaced).push(before);
        if (selection === undefined) continue;
        // A selection that has outgrown a quota can still be edited.
        const isSame = before?.selection === selection && before.partition === partition;
        const checks = isSame ? before.checks : await countDevices(rpc, tenant, { selection, partition });
        coming.push({ checks, runs_per_second: checks * runsPerSecond(spec) });
      }
      return { written: netUse(saved.map(useOf), released), following: netUse(coming, replaced) };
    },
  };
}
