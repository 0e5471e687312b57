import { z } from "zod";
import { action } from "./action.ts";
import { attachments } from "./attachments.ts";
import { object, slug } from "./fields.ts";
import { status } from "./probes.ts";

// Work for an agent that is no check: its caller waits for the answer, and it leaves no result.

export const MAX_ERRAND_MS = 120_000;

export const runErrand = action({
  name: "poller.runErrand",
  summary: "Have an agent do something now. Call it on the node that the roster names as the agent's poller",
  access: "internal",
  timeoutMs: MAX_ERRAND_MS + 10_000,
  repeatable: false,
  input: object({
    tenant: slug,
    agent: slug,
    partition: slug.optional().describe("Refuse unless the agent's certificate is for this one"),
    errand: z.looseObject({ type: z.string() }).describe("Passed on to the agent, which validates it"),
    timeout_ms: z.number().positive().max(MAX_ERRAND_MS),
    credentials: z.array(z.string()).default([]).describe("The agent gets their secrets in this order"),
    sealed: z.string().optional().describe("One more secret, which is not stored, under `errandSealLabel`"),
  }),
  output: z.object({ status, summary: z.string(), attachments: attachments.optional() }),
});

export function errandSealLabel(tenant: string): string {
  return `errand/${tenant}`;
}
