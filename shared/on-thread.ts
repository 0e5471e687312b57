import { once } from "node:events";
import { Worker, parentPort } from "node:worker_threads";
import { z } from "zod";
import { RookeryError } from "./contracts/errors.ts";
import { errorBody } from "./contracts/http-client.ts";
import { entryPoint } from "./package-root.ts";

const answer = z.object({ value: z.unknown().optional(), refusal: errorBody.optional() });

/** For work of seconds, for which a node's leases and links cannot wait. `module` calls `answerParent`. */
export async function onThread(module: string, workerData: object): Promise<unknown> {
  const worker = new Worker(entryPoint(module), { workerData });
  const { value, refusal } = answer.parse((await once(worker, "message"))[0]);
  if (!refusal) return value;
  const { code, error, ...details } = refusal;
  throw new RookeryError(code, error, details);
}

export function answerParent(work: () => unknown): void {
  try {
    parentPort?.postMessage({ value: work() });
  } catch (error) {
    if (!(error instanceof RookeryError)) throw error;
    parentPort?.postMessage({ refusal: { code: error.code, error: error.message, ...error.details } });
  }
}
