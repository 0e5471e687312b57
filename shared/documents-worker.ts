import { parentPort, workerData } from "node:worker_threads";
import { z } from "zod";
import { RookeryError } from "./contracts/errors.ts";
import { parseDocument } from "./documents.ts";

try {
  parentPort?.postMessage({ document: parseDocument(z.instanceof(Uint8Array).parse(workerData), "yaml") });
} catch (error) {
  if (!(error instanceof RookeryError)) throw error;
  parentPort?.postMessage({ refusal: { code: error.code, error: error.message } });
}
