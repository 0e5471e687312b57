import { workerData } from "node:worker_threads";
import { z } from "zod";
import { answerParent } from "../../shared/on-thread.ts";
import { readBundle } from "../../shared/plugins/bundle.ts";

const { zip } = z.object({ zip: z.instanceof(Uint8Array) }).parse(workerData);

answerParent(() => readBundle(zip));
