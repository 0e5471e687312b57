import { parentPort, workerData } from "node:worker_threads";
import { z } from "zod";
import { RookeryError } from "./contracts/errors.ts";
import { parseDocument } from "./documents.ts";

const { bytes, maxBytes } = z
  .object({ bytes: z.instanceof(Uint8Array), maxBytes: z.number() })
  .parse(workerData);

try {
  parentPort?.postMessage({ document: parseDocument(bytes, "yaml", maxBytes) });
} catch (error) {
  if (!(error instanceof RookeryError)) throw error;
  parentPort?.postMessage({ refusal: { code: error.code, error: error.message } });
}
