import sql from "sql-template-tag";
import type { Call } from "../../shared/cluster/call.ts";
import type { Rpc } from "../../shared/cluster/rpc.ts";
import { handle, type Handler, type ServiceContext } from "../../shared/cluster/service.ts";
import { checks } from "../../shared/contracts/checks.ts";
import type { ConfigSchema } from "../../shared/contracts/plugin-config.ts";
import {
  downloadPlugin,
  getPlugin,
  getPluginKey,
  getPluginSchemas,
  listPlugins,
  reviewPlugin,
  type PluginReview,
  type PluginVersion,
} from "../../shared/contracts/plugins.ts";
import { paramProblems } from "../../shared/plugins/check-params.ts";
import { contains, queryPage } from "../../shared/postgres/paging.ts";
import { grantChanges, grantWarnings } from "./grant-review.ts";
import { signingKeyOf } from "./keys.ts";
import { bundleWhere, contentsOf, isVersion, ofCurrentVersion, pick, versionOf, versionsOf } from "./rows.ts";

const REVIEWED_CHECKS = 200;

const OWN_VERSIONS = sql`plugin_versions WHERE (tenant, plugin) = (plugins.tenant, name)`;
const LISTED = sql`
  name, active_version, updated_at, ${ofCurrentVersion(sql`title`)} AS title,
  ${ofCurrentVersion(sql`description`)} AS description,
  (SELECT version FROM ${OWN_VERSIONS} ORDER BY uploaded_at DESC LIMIT 1) AS latest_version,
  (SELECT count(*) FROM ${OWN_VERSIONS} AND status = 'staged') AS staged`;
const SCHEMA = sql`${ofCurrentVersion(sql`schema`)} AS schema`;

function baselineOf(versions: readonly PluginVersion[], reviewed: PluginVersion): PluginVersion | undefined {
  const granted = versions.filter((each) => each !== reviewed && each.granted);
  const decidedAt = ({ decided_at }: PluginVersion): number => Date.parse(decided_at ?? "");
  granted.sort((a, b) => decidedAt(b) - decidedAt(a));
  return (
    granted.find(({ active }) => active) ?? granted.find(({ status }) => status === "approved") ?? granted[0]
  );
}

async function usesOf(
  rpc: Rpc,
  call: Call,
  plugin: string,
  schema: ConfigSchema,
): Promise<Pick<PluginReview, "checks" | "misfits">> {
  if (!call.principal.permissions.includes(checks.read)) return { checks: 0, misfits: [] };
  const input = { plugin, limit: REVIEWED_CHECKS };
  const { results, pagination } = await rpc(checks.actions.list, input, { origin: call.origin });
  const misfits = results.flatMap((check) => {
    const [problem] =
      check.type === "plugin" && check.generated_by === null ? paramProblems(schema, check) : [];
    return problem ? { check: check.name, problem: `${problem.field} ${problem.message}` } : [];
  });
  return { checks: pagination.total ?? results.length, misfits };
}

export function readHandlers({ db, rpc, keyring }: ServiceContext): Handler[] {
  return [
    handle(listPlugins, (input, call) =>
      call.read((tx) =>
        queryPage(tx, input, {
          row: listPlugins.output.shape.results.element,
          select: LISTED,
          from: sql`plugins`,
          where: [contains(["name"], input.search)],
          order: [["name", "text"]],
        }),
      ),
    ),

    handle(getPlugin, ({ name }, call) =>
      call.read(async (tx) => {
        const versions = await versionsOf(tx, name);
        const query = sql`SELECT ${LISTED}, ${SCHEMA} FROM plugins WHERE name = ${name}`;
        return { ...(await tx.one(getPlugin.output.omit({ versions: true }), query)), versions };
      }),
    ),

    handle(reviewPlugin, async (key, call) => {
      const { versions, found, manifest, schema } = await call.read(async (tx) => {
        const all = await versionsOf(tx, key.name);
        return { versions: all, found: pick(all, key), ...(await contentsOf(tx, key)) };
      });
      const baseline = baselineOf(versions, found);
      const grant = found.granted ?? found.requested;
      return {
        ...found,
        manifest,
        schema,
        compared_with: baseline?.version ?? null,
        changes: baseline?.granted ? grantChanges(baseline.granted, grant) : [],
        module_changed: baseline?.module_sha256 !== found.module_sha256,
        warnings: grantWarnings(grant),
        ...(await usesOf(rpc, call, key.name, schema)),
      };
    }),

    handle(downloadPlugin, (key, call) =>
      call.read(async (tx) => {
        const { plugin, version } = await versionOf(tx, key);
        const zip = await bundleWhere(tx, isVersion(key));
        return { file_name: `${plugin}-${version}.zip`, base64: zip?.toString("base64") ?? "" };
      }),
    ),

    handle(getPluginKey, async (_, { tenant }) => {
      const { publicKey } = await db.inTenant(tenant, (tx) => signingKeyOf(tx, tenant, keyring));
      return { public_key: publicKey };
    }),

    handle(getPluginSchemas, ({ tenant, names }) =>
      db.inTenant(tenant, (tx) =>
        tx.rows(
          getPluginSchemas.output.element,
          sql`SELECT name, ${SCHEMA} FROM plugins WHERE name = ANY(${names})`,
        ),
      ),
    ),
  ];
}
