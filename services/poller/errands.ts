import { errandSealLabel, runErrand } from "../../shared/contracts/errands.ts";
import { RookeryError } from "../../shared/contracts/errors.ts";
import { probeSecret, type ProbeSecret } from "../../shared/contracts/probes.ts";
import { handle, type Handler, type ServiceContext } from "../../shared/cluster/service.ts";
import { Secrets } from "../../shared/secrets.ts";
import type { Links } from "./links.ts";

export function errandHandler(context: ServiceContext, links: Pick<Links, "find">): Handler {
  async function secretsFor(tenant: string, names: string[], sealed?: string): Promise<ProbeSecret[]> {
    // With no cache: whoever has just mended a credential tries again at once.
    const resolved = await new Secrets(context).resolve(tenant, names);
    const stored = names.map((name) => {
      const found = resolved.get(name);
      if (!found?.secret) throw new RookeryError("conflict", found?.problem ?? name);
      return found.secret;
    });
    if (sealed === undefined) return stored;
    return [...stored, probeSecret.parse(JSON.parse(context.keyring.open(sealed, errandSealLabel(tenant))))];
  }

  return handle(runErrand, async ({ tenant, agent, partition, errand, timeout_ms, credentials, sealed }) => {
    const secrets = await secretsFor(tenant, credentials, sealed);
    const link = links.find(tenant, agent);
    if (!link) throw new RookeryError("unavailable", `the agent ${agent} is not connected`);
    if (partition !== undefined && link.peer.partition !== partition)
      throw new RookeryError("forbidden", `the agent ${agent} is not in the partition ${partition}`);

    return new Promise((resolve, reject) => {
      const owner = {
        answered: (_task: unknown, _agent: string, answer: Parameters<typeof resolve>[0]) => resolve(answer),
        lost: () => reject(new RookeryError("unavailable", `the agent ${agent} left before it had answered`)),
      };
      link.deal({ job: { probe: errand, timeout_ms }, secret: undefined, secrets, owner }, false);
      link.sendDealt();
    });
  });
}
