import sql from "sql-template-tag";
import { z } from "zod";
import type { Transaction } from "../../shared/postgres/database.ts";

/** A map that knows what has changed since it was last saved. A value that is changed in place must be `set` again. */
export class Memory<Value> {
  readonly #values: Map<string, Value>;
  readonly #unsaved = new Set<string>();

  constructor(saved: Iterable<readonly [string, Value]> = []) {
    this.#values = new Map(saved);
  }

  get size(): number {
    return this.#values.size;
  }

  get hasUnsaved(): boolean {
    return this.#unsaved.size > 0;
  }

  get(key: string | number): Value | undefined {
    return this.#values.get(String(key));
  }

  set(key: string | number, value: Value): void {
    this.#values.set(String(key), value);
    this.#unsaved.add(String(key));
  }

  delete(key: string | number): void {
    if (this.#values.delete(String(key))) this.#unsaved.add(String(key));
  }

  entries(): MapIterator<[string, Value]> {
    return this.#values.entries();
  }

  values(): MapIterator<Value> {
    return this.#values.values();
  }

  /** Each changed key, with its value unless it was deleted. */
  takeUnsaved(): { key: string; value: Value | undefined }[] {
    const changes = [...this.#unsaved].map((key) => ({ key, value: this.#values.get(key) }));
    this.#unsaved.clear();
    return changes;
  }
}

/** All that one keeper has saved, by tenant; or of one tenant only. */
export async function loadMemories<Value>(
  tx: Transaction,
  keeper: string,
  value: z.ZodType<Value>,
  tenant?: string,
): Promise<Map<string, Memory<Value>>> {
  const rows = await tx.rows(
    z.object({ tenant: z.string(), key: z.string(), value }),
    sql`SELECT tenant, key, value FROM alert_memory WHERE keeper = ${keeper} AND tenant = coalesce(${tenant ?? null}, tenant)`,
  );
  const byTenant = [...Map.groupBy(rows, (row) => row.tenant)];
  return new Map(
    byTenant.map(([name, saved]) => [name, new Memory(saved.map((row) => [row.key, row.value]))]),
  );
}

/** If `tx` fails, what is in memory is ahead of what is saved, and must be loaded again. */
export async function saveMemory(
  tx: Transaction,
  keeper: string,
  tenant: string,
  memory: Memory<unknown>,
): Promise<void> {
  if (!memory.hasUnsaved) return;
  await tx.run(sql`
    WITH given AS (
      SELECT * FROM jsonb_to_recordset(${JSON.stringify(memory.takeUnsaved())}) AS given (key text, value jsonb)
    ), forgotten AS (
      DELETE FROM alert_memory
      WHERE keeper = ${keeper} AND tenant = ${tenant} AND key = ANY(ARRAY(SELECT key FROM given WHERE value IS NULL))
    )
    INSERT INTO alert_memory (keeper, tenant, key, value)
    SELECT ${keeper}, slug, key, value FROM given, tenants WHERE slug = ${tenant} AND value IS NOT NULL
    ON CONFLICT (keeper, tenant, key) DO UPDATE SET value = excluded.value`);
}

/** For a transaction that uses up what it writes. Repeated after a deadlock, it would commit nothing, so it fails. */
export function once(work: (tx: Transaction) => Promise<void>): (tx: Transaction) => Promise<void> {
  let hasRun = false;
  return (tx) => {
    if (hasRun) return Promise.reject(new Error("a save met a deadlock"));
    hasRun = true;
    return work(tx);
  };
}
