import { z } from "zod";
import { action } from "./action.ts";
import { LONGEST_QUESTION } from "./assistant.ts";
import { durationMs } from "./duration.ts";
import { object, slug, text } from "./fields.ts";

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
