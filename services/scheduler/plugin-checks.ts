import sql from "sql-template-tag";
import type { Rpc } from "../../shared/cluster/rpc.ts";
import type { CheckSpec } from "../../shared/contracts/checks.ts";
import { getPluginSchemas } from "../../shared/contracts/plugins.ts";
import { credentialNamesOf } from "../../shared/contracts/probes.ts";
import type { ItemProblem } from "../../shared/kinds/store.ts";
import { pause } from "../../shared/loops.ts";
import { paramProblems } from "../../shared/plugins/check-params.ts";
import type { Transaction } from "../../shared/postgres/database.ts";

const ENOUGH_PROBLEMS = 100;
/** A schema's patterns are its author's, and may be slow. */
const YIELD_AFTER_MS = 20;

/** Checks whose plugin is unknown, or whose params do not fit its schema. */
export async function pluginProblems(
  saved: readonly CheckSpec[],
  tenant: string,
  rpc: Rpc,
): Promise<ItemProblem[]> {
  const specs = saved.filter((spec) => spec.type === "plugin");
  if (specs.length === 0) return [];
  const known = await rpc(getPluginSchemas, {
    tenant,
    names: [...new Set(specs.map(({ plugin }) => plugin))],
  });
  const schemas = new Map(known.map(({ name, schema }) => [name, schema]));

  const problems: ItemProblem[] = [];
  let yieldedAt = performance.now();
  for (const spec of specs) {
    const schema = schemas.get(spec.plugin);
    const found = schema
      ? paramProblems(schema, spec)
      : [{ field: "plugin", message: `there is no plugin "${spec.plugin}"; upload it first` }];
    if (problems.push(...found.map((each) => ({ name: spec.name, ...each }))) >= ENOUGH_PROBLEMS) break;
    if (performance.now() < yieldedAt + YIELD_AFTER_MS) continue;
    await pause(0);
    yieldedAt = performance.now();
  }
  return problems;
}

/** `replaced` names those of `specs` that were stored before. */
export async function saveFurtherCredentials(
  tx: Transaction,
  tenant: string,
  specs: readonly CheckSpec[],
  replaced: readonly string[],
): Promise<void> {
  if (replaced.length > 0)
    await tx.run(sql`DELETE FROM check_credentials WHERE check_name = ANY(${replaced})`);
  const rows = specs.flatMap(
    (spec) =>
      credentialNamesOf(spec).further_credentials?.map((credential) => ({ name: spec.name, credential })) ??
      [],
  );
  if (rows.length === 0) return;
  await tx.run(sql`
    INSERT INTO check_credentials (tenant, check_name, credential)
    SELECT ${tenant}, * FROM jsonb_to_recordset(${JSON.stringify(rows)}) AS given (name text, credential text)`);
}
