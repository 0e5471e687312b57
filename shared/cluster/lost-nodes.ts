import type { ServiceBroker } from "moleculer";
import { z } from "zod";
import type { Cluster } from "../contracts/cluster.ts";
import type { Logger } from "../log.ts";

const SHOWN_MS = 600_000;
const nodeEvent = z.object({ node: z.object({ id: z.string() }), unexpected: z.boolean().optional() });

/** The nodes that left lately without saying so. Others take their work over, so nothing else would show it. */
export function watchForLostNodes(broker: ServiceBroker, log: Logger): () => Cluster["lost_nodes"] {
  const lost = new Map<string, number>();
  broker.localBus.on("$node.connected", (event: unknown) => lost.delete(nodeEvent.parse(event).node.id));
  broker.localBus.on("$node.disconnected", (event: unknown) => {
    const { node, unexpected } = nodeEvent.parse(event);
    if (!unexpected) return;
    for (const [id, at] of lost) if (at < Date.now() - SHOWN_MS) lost.delete(id);
    lost.set(node.id, Date.now());
    log.warn(`the node ${node.id} has stopped answering`);
  });
  return () =>
    [...lost]
      .filter(([, at]) => at >= Date.now() - SHOWN_MS)
      .map(([id, at]) => ({ id, lost_at: new Date(at).toISOString() }));
}
