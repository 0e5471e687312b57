import { isDeepStrictEqual } from "node:util";
import sql from "sql-template-tag";
import { z } from "zod";
import type { Rpc } from "../../shared/cluster/rpc.ts";
import type { Handler } from "../../shared/cluster/service.ts";
import { omit } from "../../shared/collections.ts";
import type { Problem } from "../../shared/contracts/errors.ts";
import {
  integrationReadFields,
  integrationRun,
  integrations,
  type Integration,
  type IntegrationSpec,
} from "../../shared/contracts/integrations.ts";
import type { Page, PageInput } from "../../shared/contracts/paging.ts";
import { wrongCredentials, type CredentialUse } from "../../shared/kinds/credential-types.ts";
import { implementKind } from "../../shared/kinds/implement.ts";
import { specTable } from "../../shared/kinds/spec-table.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import { contains, equals, queryPage } from "../../shared/postgres/paging.ts";
import { providerOf } from "./providers/catalogue.ts";
import { endRun, lockIntegration, nextRunAt, schedule } from "./runs/rows.ts";

/** A change to any other field cancels a run and starts another. */
const APART_FROM_A_RUN = ["description", "interval", "paused"];

type Site = Readonly<{ name: string; url?: string | undefined; credential?: string | undefined }>;

function* trustProblems({ verify, ca, fingerprints }: IntegrationSpec, { url }: Site): Generator<Problem> {
  if (ca !== undefined && fingerprints)
    yield { field: "ca", message: "cannot be set together with fingerprints" };
  if (ca !== undefined && !verify) yield { field: "ca", message: "is not used while verify is false" };
  // Whoever pins a certificate must not be left to think that the token is protected.
  if ((ca ?? fingerprints) !== undefined && /^http:/i.test(url ?? ""))
    yield { field: "url", message: "must start with https:// when ca or fingerprints is set" };
}

function credentialsOf({ name, credential }: Site): CredentialUse[] {
  return credential === undefined ? [] : [{ name, field: "credential", credential, type: "token" }];
}

async function save(tx: Transaction, tenant: string, spec: IntegrationSpec): Promise<void> {
  const before = await lockIntegration(tx, sql`name = ${spec.name}`);
  const { id } = await tx.one(
    z.object({ id: z.number() }),
    sql`
      INSERT INTO integrations (tenant, name, spec) VALUES (${tenant}, ${spec.name}, ${JSON.stringify(spec)})
      ON CONFLICT (tenant, name) DO UPDATE SET spec = excluded.spec, updated_at = now() RETURNING id`,
  );
  const isSameWork =
    before && isDeepStrictEqual(omit(before.spec, APART_FROM_A_RUN), omit(spec, APART_FROM_A_RUN));
  if (before && !isSameWork)
    await endRun(tx, before, sql`status = 'running'`, "cancelled", "the integration was changed");
  if (before && before.spec.type !== spec.type)
    await tx.run(sql`DELETE FROM integration_prefixes WHERE integration_id = ${id}`);

  if (spec.paused) await schedule(tx, id, null);
  else if (!isSameWork || before.spec.paused) await schedule(tx, id, new Date());
  else if (before.spec.interval !== spec.interval) await schedule(tx, id, nextRunAt(spec, before.failures));
}

const row = z
  .object({ id: z.number(), spec: integrations.spec, ...integrationReadFields })
  .omit({ last_run: true });
type Filters = Readonly<Partial<Record<"name" | "type" | "partition" | "search", string | undefined>>>;

async function list(tx: Transaction, input: PageInput & Filters): Promise<Page<Integration>> {
  const { results, pagination } = await queryPage(tx, input, {
    row,
    select: sql`*`,
    from: sql`integrations`,
    where: [
      equals("name", input.name),
      equals("type", input.type),
      equals("partition", input.partition),
      contains(["name"], input.search),
    ],
    order: [["name", "text"]],
  });
  const runs = await tx.rows(
    integrationRun,
    sql`
      SELECT DISTINCT ON (integration_id) * FROM integration_runs
      WHERE integration_id = ANY(${results.map(({ id }) => id)})
      ORDER BY integration_id, status <> 'running', serial DESC`,
  );
  const latest = new Map(runs.map((run) => [run.integration, run]));
  return {
    results: results.map(({ id: _, spec, ...read }) => ({
      ...spec,
      ...read,
      last_run: latest.get(spec.name) ?? null,
    })),
    pagination,
  };
}

export function integrationHandlers(rpc: Rpc): Handler[] {
  return implementKind(
    integrations,
    {
      topic: "integrations",
      readFields: Object.keys(integrationReadFields),
      load: specTable("integrations").load,
      review: (spec) => ({
        spec,
        problems: [...trustProblems(spec, spec), ...(providerOf(spec).problems?.(spec) ?? [])],
      }),
      crossCheck: (_tx, { saved }, call) => wrongCredentials(rpc, call.tenant, saved.flatMap(credentialsOf)),
      save: async (tx, tenant, specs) => {
        for (const spec of specs) await save(tx, tenant, spec);
      },
      remove: (tx, names) =>
        tx.column(
          z.string(),
          sql`
            WITH gone AS (DELETE FROM integrations WHERE name = ANY(${names}) RETURNING tenant, id, name),
              noted AS (INSERT INTO integration_removals SELECT tenant, id FROM gone)
            SELECT name FROM gone`,
        ),
      list,
      get: async (tx, name) => (await list(tx, { name, limit: 1 })).results[0],
    },
    rpc,
  );
}
