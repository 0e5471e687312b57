import sql from "sql-template-tag";
import { z } from "zod";
import type { Rpc } from "../../../shared/cluster/rpc.ts";
import type { Handler, ServiceContext } from "../../../shared/cluster/service.ts";
import {
  credentialRuleReadFields,
  credentialRules,
  portsOf,
  PURPOSE_TERMS,
  type CredentialRuleSpec,
} from "../../../shared/contracts/credential-rules.ts";
import { selectionProblem } from "../../../shared/device-selection.ts";
import { wrongCredentials } from "../../../shared/kinds/credential-types.ts";
import { implementKind } from "../../../shared/kinds/implement.ts";
import { specTable } from "../../../shared/kinds/spec-table.ts";
import type { ItemProblem } from "../../../shared/kinds/store.ts";
import { contains, equals, queryPage } from "../../../shared/postgres/paging.ts";
import { grantHandlers } from "./grants.ts";
import { previewHandler } from "./preview.ts";

const view = z
  .object({ spec: credentialRules.spec, ...credentialRuleReadFields })
  .transform(({ spec, ...read }) => ({ ...spec, ...read }));

async function problemsOf(
  rpc: Rpc,
  tenant: string,
  rules: readonly CredentialRuleSpec[],
): Promise<ItemProblem[]> {
  const problems = await wrongCredentials(
    rpc,
    tenant,
    rules.map(({ name, credential, purpose }) => ({
      name,
      field: "credential",
      credential,
      type: PURPOSE_TERMS[purpose].credential,
    })),
  );
  for (const { name, devices, partition } of rules) {
    const message = await selectionProblem(rpc, tenant, { selection: devices, partition });
    if (message !== undefined) problems.push({ name, field: "devices", message });
  }
  return problems;
}

export function credentialRuleHandlers(context: ServiceContext): Handler[] {
  const { rpc } = context;
  return [
    ...implementKind(
      credentialRules,
      {
        topic: "credential_rules",
        readFields: Object.keys(credentialRuleReadFields),
        ...specTable<CredentialRuleSpec>("credential_rules"),
        review: (spec) => ({ spec: { ...spec, ports: [...portsOf(spec)] }, problems: [] }),
        crossCheck: (_tx, { saved }, call) => problemsOf(rpc, call.tenant, saved),
        list: (tx, input) =>
          queryPage(tx, input, {
            row: view,
            select: sql`*`,
            from: sql`credential_rules`,
            where: [
              contains(["name"], input.search),
              equals("spec ->> 'purpose'", input.purpose),
              equals("partition", input.partition),
            ],
            order: [["name", "text"]],
          }),
        get: (tx, name) => tx.first(view, sql`SELECT * FROM credential_rules WHERE name = ${name}`),
      },
      rpc,
    ),
    previewHandler(rpc),
    ...grantHandlers(context),
  ];
}
