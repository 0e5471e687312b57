import { z } from "zod";
import type { Permission } from "./access.ts";
import { action } from "./action.ts";
import { storedAnswer } from "./assistant-chat.ts";
import { LONGEST_QUESTION } from "./assistant.ts";
import { durationMs } from "./duration.ts";
import { id, object, slug, text } from "./fields.ts";

/** All that the writer of an alert's summary may do, and so what its reader needs. A viewer has them. */
export const SUMMARY_READS: readonly Permission[] = [
  "alerts:read",
  "agents:read",
  "checks:read",
  "devices:read",
  "events:read",
  "flows:read",
  "logs:read",
  "queries:read",
];

export const getAlertSummary = action({
  name: "assistant.getAlertSummary",
  summary: "Read the latest summary that a model wrote of an alert",
  access: "alerts:read",
  route: { method: "GET", path: "/api/alerts/{id}/summary" },
  input: object({ id }),
  output: z.object({ summary: storedAnswer.nullable().describe("Null if none was ever begun") }),
});

export const writeAlertSummary = action({
  ...getAlertSummary,
  name: "assistant.writeAlertSummary",
  summary: "Have the model write a summary of an alert, or a new one",
  access: "alerts:write",
  audit: "alert.summarize",
  route: { method: "POST", path: "/api/alerts/{id}/summary", status: 202 },
});

export const MAX_FACTS_LENGTH = 60_000;

/**
 * It fails with `conflict` while the tenant's `report_summaries` is off, and otherwise with a message that can
 * be shown. It ends within the tenant's `timeout`.
 */
export const summarizeReport = action({
  name: "assistant.summarizeReport",
  summary: "Have the tenant's model summarise a report's figures. It gets no tools",
  access: "internal",
  timeoutMs: durationMs(LONGEST_QUESTION) + 15_000,
  repeatable: false,
  input: object({
    tenant: slug,
    report: text(300).describe("Its name, for the record of what was sent"),
    facts: z
      .json()
      .refine(
        (facts) => JSON.stringify(facts).length <= MAX_FACTS_LENGTH,
        `must be at most ${MAX_FACTS_LENGTH} characters of JSON`,
      ),
  }),
  output: z.object({ summary: z.string().describe("Plain text, in paragraphs"), model: z.string() }),
});
