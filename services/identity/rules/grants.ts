import sql from "sql-template-tag";
import { z } from "zod";
import { handle, type Handler, type ServiceContext } from "../../../shared/cluster/service.ts";
import {
  credentialRules,
  listGrants,
  matchCredentialRule,
  MAX_GRANTS,
  portsOf,
  PURPOSE_TERMS,
  type Grant,
  type Purpose,
} from "../../../shared/contracts/credential-rules.ts";
import { getRoster, type RosterEntry } from "../../../shared/contracts/presence.ts";
import { onlineIn } from "../../../shared/online-agents.ts";
import { allOf, equals, oneOf } from "../../../shared/postgres/paging.ts";
import { candidatesOf, type Candidate } from "./reach.ts";

const activeRule = z.object({
  spec: credentialRules.spec,
  credential: listGrants.output.shape.grants.element.shape.credential,
});
type ActiveRule = z.output<typeof activeRule>;

type Wanted = Readonly<{
  tenant: string;
  purpose: Purpose;
  partition?: string;
  rules?: readonly string[] | undefined;
}>;

/** Why a rule that selects a device still does not allow it. */
function obstacle({ spec, credential }: ActiveRule, device: Candidate, port?: number): string | undefined {
  if (device.standing === "other_partition") return `is for the partition ${spec.partition}`;
  if (device.standing === "only_discovered")
    return "has try_discovered off, and nothing but discovery has found this device";
  if (port !== undefined && !portsOf(spec).includes(port))
    return `allows only port ${portsOf(spec).join(", ")}`;
  const { credential: type } = PURPOSE_TERMS[spec.purpose];
  return credential.type === type ? undefined : `names a credential that is not of type ${type}`;
}

function grantOf(
  tenant: string,
  { spec, credential }: ActiveRule,
  target: Candidate,
  roster: readonly RosterEntry[],
): Grant {
  const agents = onlineIn(roster, tenant, spec.partition).filter(({ name }) => name === (spec.agent ?? name));
  return { rule: spec.name, credential, target, ports: [...portsOf(spec)], agent: spec.agent, agents };
}

export function grantHandlers({ db, rpc }: ServiceContext): Handler[] {
  /** In the order in which they win. */
  const activeRules = ({ tenant, purpose, partition, rules }: Wanted): Promise<ActiveRule[]> =>
    db.inTenant(tenant, (tx) =>
      tx.rows(
        activeRule,
        sql`
          SELECT spec, (SELECT fields FROM credentials WHERE name = rule.credential) AS credential
          FROM credential_rules AS rule
          ${allOf([
            equals("spec ->> 'purpose'", purpose),
            equals("spec ->> 'paused'", "false"),
            equals("partition", partition),
            oneOf("name", rules),
          ])}
          ORDER BY (spec ->> 'priority')::integer, name`,
      ),
    );

  return [
    handle(matchCredentialRule, async (input) => {
      const { tenant, purpose, device_uid, port } = input;
      let nearMiss: string | undefined;
      for (const rule of await activeRules(input)) {
        for await (const device of candidatesOf(rpc, tenant, rule.spec, {
          field: "uid",
          value: device_uid,
        })) {
          const problem = obstacle(rule, device, port);
          if (problem === undefined)
            return { allowed: true as const, ...grantOf(tenant, rule, device, await rpc(getRoster, {})) };
          nearMiss ??= `the credential rule "${rule.spec.name}" ${problem}`;
        }
      }
      const reason = nearMiss ?? `no credential rule with the purpose ${purpose} selects this device`;
      return { allowed: false as const, reason };
    }),

    handle(listGrants, async (input) => {
      const { tenant, partition } = input;
      const [grants, roster] = [new Map<string, Grant>(), await rpc(getRoster, {})];
      const only = { field: "partition", value: partition } as const;
      for (const rule of await activeRules(input)) {
        for await (const device of candidatesOf(rpc, tenant, rule.spec, only)) {
          if (grants.has(device.uid) || obstacle(rule, device) !== undefined) continue;
          if (grants.size === MAX_GRANTS) return { grants: [...grants.values()], is_cut: true };
          grants.set(device.uid, grantOf(tenant, rule, device, roster));
        }
      }
      return { grants: [...grants.values()], is_cut: false };
    }),
  ];
}
