import { requirePermission } from "../../../shared/cluster/call.ts";
import type { Rpc } from "../../../shared/cluster/rpc.ts";
import { handle, type Handler } from "../../../shared/cluster/service.ts";
import { sum } from "../../../shared/collections.ts";
import {
  MAX_PREVIEWED,
  previewCredentialRule,
  STANDINGS,
} from "../../../shared/contracts/credential-rules.ts";
import { invalid } from "../../../shared/contracts/errors.ts";
import { getRoster } from "../../../shared/contracts/presence.ts";
import { selectionProblem } from "../../../shared/device-selection.ts";
import { candidatesOf, type Candidate, type Reach } from "./reach.ts";

/** Each is a whole row of a query. */
const MAX_COUNTED = 20_000;

function agentWarning({ agent, partition }: Reach, agents: readonly { online: boolean }[]): string[] {
  if (agents.some(({ online }) => online)) return [];
  if (agent === undefined) return [`no agent is online in the partition ${partition}`];
  return [`the agent ${agent} is ${agents.length > 0 ? "offline" : `not in the partition ${partition}`}`];
}

export function previewHandler(rpc: Rpc): Handler {
  return handle(previewCredentialRule, async (reach, { tenant, principal }) => {
    requirePermission(principal, "devices:read");
    const message = await selectionProblem(rpc, tenant, {
      selection: reach.devices,
      partition: reach.partition,
    });
    if (message !== undefined) throw invalid([{ field: "devices", message }]);

    const counts = { in_scope: 0, only_discovered: 0, other_partition: 0 };
    const [shown, warnings]: [Candidate[], string[]] = [[], []];
    for await (const device of candidatesOf(rpc, tenant, reach)) {
      if (sum(Object.values(counts)) === MAX_COUNTED) {
        warnings.push(`more than ${MAX_COUNTED} devices match, and only so many are counted`);
        break;
      }
      if (++counts[device.standing] <= MAX_PREVIEWED) shown.push(device);
    }

    const agents = (await rpc(getRoster, {}))
      .filter((each) => each.tenant === tenant && each.partition === reach.partition)
      .filter(({ name }) => name === (reach.agent ?? name))
      .map(({ name, silent_ms }) => ({ name, online: silent_ms === 0 }));
    return {
      matched: sum(Object.values(counts)),
      ...counts,
      devices: shown
        .sort((a, b) => STANDINGS.indexOf(a.standing) - STANDINGS.indexOf(b.standing))
        .slice(0, MAX_PREVIEWED),
      agents,
      warnings: [...warnings, ...agentWarning(reach, agents)],
    };
  });
}
