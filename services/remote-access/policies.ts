import sql from "sql-template-tag";
import { z } from "zod";
import type { Rpc } from "../../shared/cluster/rpc.ts";
import type { Handler, ServiceContext } from "../../shared/cluster/service.ts";
import { DEFAULT_PARTITION } from "../../shared/contracts/access.ts";
import { sshPolicies, sshPolicyReadFields, type SshPolicySpec } from "../../shared/contracts/ssh-policies.ts";
import { selectDevices, selectionProblem, type Scope } from "../../shared/device-selection.ts";
import { implementKind } from "../../shared/kinds/implement.ts";
import { specTable } from "../../shared/kinds/spec-table.ts";
import type { ItemProblem } from "../../shared/kinds/store.ts";
import { contains, queryPage } from "../../shared/postgres/paging.ts";
import { principalsOf, type Person } from "./terms.ts";

const view = z
  .object({ spec: sshPolicies.spec, ...sshPolicyReadFields })
  .transform(({ spec, ...read }) => ({ ...spec, ...read }));

/** The default partition selects from all of them. */
const scopeOf = ({ devices }: SshPolicySpec): Scope => ({ selection: devices, partition: DEFAULT_PARTITION });

/** Those that give the person an account, and select the device. */
export async function policiesFor(
  { db, rpc }: Pick<ServiceContext, "db" | "rpc">,
  tenant: string,
  person: Person,
  uid: string,
): Promise<SshPolicySpec[]> {
  const all = await db.inTenant(tenant, (tx) =>
    tx.column(sshPolicies.spec, sql`SELECT spec FROM ssh_policies ORDER BY name`),
  );
  const found: SshPolicySpec[] = [];
  for (const policy of all.filter((each) => principalsOf(each, person).length > 0)) {
    if ((await selectDevices(rpc, tenant, scopeOf(policy), [uid])).has(uid)) found.push(policy);
  }
  return found;
}

export function policyHandlers(rpc: Rpc): Handler[] {
  return implementKind(
    sshPolicies,
    {
      topic: "ssh_policies",
      readFields: Object.keys(sshPolicyReadFields),
      ...specTable<SshPolicySpec>("ssh_policies"),
      async crossCheck(_, { saved }, { tenant }) {
        const problems: ItemProblem[] = [];
        for (const policy of saved) {
          const message = await selectionProblem(rpc, tenant, scopeOf(policy));
          if (message !== undefined) problems.push({ name: policy.name, field: "devices", message });
        }
        return problems;
      },
      list: (tx, input) =>
        queryPage(tx, input, {
          row: view,
          select: sql`*`,
          from: sql`ssh_policies`,
          where: [contains(["name"], input.search)],
          order: [["name", "text"]],
        }),
      get: (tx, name) => tx.first(view, sql`SELECT * FROM ssh_policies WHERE name = ${name}`),
    },
    rpc,
  );
}
