import sql from "sql-template-tag";
import { z } from "zod";
import { handle, type Handler } from "../../shared/cluster/service.ts";
import { DEFAULT_TENANT } from "../../shared/contracts/access.ts";
import { RookeryError, notFound } from "../../shared/contracts/errors.ts";
import {
  createTenant,
  deleteTenant,
  listRetiredTenants,
  listTenants,
  renameTenant,
} from "../../shared/contracts/identity.ts";
import type { Database } from "../../shared/postgres/database.ts";
import { contains, queryPage } from "../../shared/postgres/paging.ts";

const tenant = createTenant.output;
const WRITE = { topics: ["tenants"], asSystem: true, atHome: true } as const;

export function tenantHandlers(db: Database): Handler[] {
  return [
    handle(listTenants, (input) =>
      db.asSystem((tx) =>
        queryPage(tx, input, {
          row: tenant,
          select: sql`*`,
          from: sql`tenants`,
          where: [contains(["slug", "name"], input.search)],
          order: [["slug", "text"]],
        }),
      ),
    ),

    handle(createTenant, ({ slug, name }, call) =>
      call.write(WRITE, async (tx) => {
        const result = await tx.first(
          tenant,
          sql`INSERT INTO tenants (slug, name) VALUES (${slug}, ${name}) ON CONFLICT DO NOTHING RETURNING *`,
        );
        if (!result) throw new RookeryError("conflict", `a tenant with the slug "${slug}" exists already`);
        if ((await tx.run(sql`SELECT FROM retired_tenants WHERE slug = ${slug}`)) > 0) {
          throw new RookeryError("conflict", `"${slug}" was the slug of a deleted tenant; choose another`);
        }
        return { result, target: slug };
      }),
    ),

    handle(renameTenant, ({ slug, name }, call) =>
      call.write(WRITE, async (tx) => {
        const result = await tx.first(
          tenant,
          sql`UPDATE tenants SET name = ${name} WHERE slug = ${slug} RETURNING *`,
        );
        if (!result) throw notFound("tenant", slug);
        return { result, target: slug, details: { name } };
      }),
    ),

    handle(deleteTenant, ({ slug }, call) =>
      call.write(WRITE, async (tx) => {
        if (slug === DEFAULT_TENANT || slug === call.principal.home_tenant) {
          throw new RookeryError(
            "conflict",
            `neither the tenant ${DEFAULT_TENANT} nor your own can be deleted`,
          );
        }
        if ((await tx.run(sql`DELETE FROM tenants WHERE slug = ${slug}`)) === 0)
          throw notFound("tenant", slug);
        await tx.run(sql`INSERT INTO retired_tenants (slug) VALUES (${slug})`);
        return { result: {}, target: slug };
      }),
    ),

    handle(listRetiredTenants, () =>
      db.asSystem((tx) => tx.column(z.string(), sql`SELECT slug FROM retired_tenants`)),
    ),
  ];
}
