import { workerData } from "node:worker_threads";
import { z } from "zod";
import { parseDocument } from "./documents.ts";
import { answerParent } from "./on-thread.ts";

const { bytes, maxBytes } = z
  .object({ bytes: z.instanceof(Uint8Array), maxBytes: z.number() })
  .parse(workerData);

answerParent(() => parseDocument(bytes, "yaml", maxBytes));
