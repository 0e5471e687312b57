import { hostname } from "node:os";
import type { NatsConnection } from "nats";
import { RookeryError } from "../contracts/errors.ts";
import type { Settings } from "../settings.ts";

const ANSWER_WAIT_MS = 2000;

export function nodeIdOf({ nodeId }: Pick<Settings, "nodeId">): string {
  // The id is part of NATS subjects, where a dot would split it.
  return nodeId ?? `${hostname().replace(/\..*/, "")}-${process.pid}`;
}

/**
 * Refuses an id that a live node has, and answers for it until the connection ends. Left to Moleculer, it is
 * the node that was there first that exits.
 */
export async function claimNodeId(connection: NatsConnection, id: string): Promise<void> {
  const subject = `rookery.node.${id}`;
  const isTaken = await connection
    .request(subject, "", { timeout: ANSWER_WAIT_MS })
    .then(Boolean, () => false);
  if (isTaken) {
    throw new RookeryError(
      "conflict",
      `a node named ${id} is in the cluster already; choose another name with --node-id`,
    );
  }
  connection.subscribe(subject, {
    callback: (error, question) => {
      if (!error) question.respond();
    },
  });
}
