import { z } from "zod";
import { CallFailure, type Outcome } from "../calls/replies.ts";
import { IMPATIENT, type Site } from "../calls/site.ts";

const envelope = z.object({ data: z.unknown().optional() });

export type Reply = Outcome<z.output<typeof envelope>>;
/** Sends a GET for a path below `/api2/json`. It rejects only if the run has ended or no agent can make the call. */
export type Get = (path: string) => Promise<Reply>;

const CALLS_AT_ONCE = 16;
const MAX_SILENT_ROUNDS = 2;

/** Calls that are made together share an errand, and one errand at a time reaches the node. */
export function batched(site: Site): Get {
  const impatient = site.with(IMPATIENT);
  let waiting: string[] | undefined;
  let round: Promise<Reply[]> = Promise.resolve([]);
  let silentRounds = 0;

  const send = async (paths: readonly string[]): Promise<Reply[]> => {
    await new Promise(setImmediate);
    waiting = undefined;
    if (silentRounds >= MAX_SILENT_ROUNDS) return [];
    const replies = await impatient.getEach(paths, envelope);
    silentRounds = replies.some((reply) => reply.ok || reply.failure.status !== undefined)
      ? 0
      : silentRounds + 1;
    return replies;
  };

  return async (path) => {
    if (!waiting) {
      const paths = (waiting = []);
      round = round.then(() => send(paths));
    }
    const place = waiting.push(`/api2/json${path}`) - 1;
    return (
      (await round)[place] ?? {
        ok: false,
        failure: new CallFailure("not asked, as the node has stopped answering"),
      }
    );
  };
}

/** The first failure is thrown once all that had begun have ended. */
export async function mapCalls<Item, Result>(
  items: readonly Item[],
  work: (item: Item) => Promise<Result>,
  atOnce = CALLS_AT_ONCE,
): Promise<Result[]> {
  const results: Result[] = [];
  const queue = items.entries();
  const worker = async (): Promise<void> => {
    for (const [index, item] of queue) results[index] = await work(item);
  };
  const outcomes = await Promise.allSettled(Array.from({ length: atOnce }, worker));
  for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
  return results;
}
