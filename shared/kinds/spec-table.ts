import sql, { raw } from "sql-template-tag";
import { storedSpec, type SpecStore } from "./store.ts";
import { allOf, oneOf } from "../postgres/paging.ts";

/** Reads and writes a table that keeps each item whole in `spec`. `reset` is what an edit also sets. */
export function specTable<Spec extends { name: string }>(
  table: string,
  reset = sql`updated_at = now()`,
): Pick<SpecStore<Spec>, "load" | "save"> {
  return {
    load: (tx, names) =>
      tx.column(
        storedSpec,
        sql`SELECT spec FROM ${raw(table)} ${allOf([oneOf("name", names)])} ORDER BY name`,
      ),
    save: async (tx, tenant, specs) => {
      await tx.run(sql`
        INSERT INTO ${raw(table)} (tenant, name, spec)
        SELECT ${tenant}, spec ->> 'name', spec FROM jsonb_array_elements(${JSON.stringify(specs)}) AS spec
        ON CONFLICT (tenant, name) DO UPDATE SET spec = excluded.spec, ${reset}`);
    },
  };
}
