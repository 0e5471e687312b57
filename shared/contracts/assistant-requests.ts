import { z } from "zod";
import { action } from "./action.ts";
import { MODEL_PROVIDERS } from "./assistant.ts";
import { id, object, text, timestamp } from "./fields.ts";
import { pageInput, pageOf } from "./paging.ts";

export const REQUEST_PURPOSES = ["chat", "alert", "report", "test"] as const;
export const REQUEST_OUTCOMES = ["sent", "answered", "failed", "withheld"] as const;

/** For each tenant. The oldest go first. */
export const KEPT_REQUESTS = { days: 30, count: 5000, bytes: 128 * 1024 * 1024 };

export const assistantRequest = z.object({
  id: z.string(),
  created_at: timestamp,
  purpose: z.enum(REQUEST_PURPOSES),
  actor: z.string().nullable().describe("Who asked"),
  subject: z.string().nullable().describe("The conversation, alert or report"),
  provider: z.enum(MODEL_PROVIDERS),
  model: z.string(),
  masked: z.boolean(),
  url: z.string().nullable(),
  bytes: z.number().describe("Of its body"),
  outcome: z.enum(REQUEST_OUTCOMES).describe("`sent` has had no answer yet; of `withheld`, nothing left"),
  error: z.string().nullable(),
  input_tokens: z.number().nullable(),
  output_tokens: z.number().nullable(),
});
export type AssistantRequest = z.output<typeof assistantRequest>;

export const listAssistantRequests = action({
  name: "assistant.listAssistantRequests",
  summary: "The requests that were sent to a model or withheld, newest first",
  access: "assistant:read",
  route: { method: "GET", path: "/api/assistant/requests" },
  input: object({
    ...pageInput,
    purpose: z.enum(REQUEST_PURPOSES).optional(),
    outcome: z.enum(REQUEST_OUTCOMES).optional(),
    subject: text(200).optional(),
    search: text(200).optional().describe("Part of the body, in any case"),
  }),
  output: pageOf(assistantRequest),
});

export const getAssistantRequest = action({
  name: "assistant.getAssistantRequest",
  summary: "One request to a model, exactly as it left",
  access: "assistant:read",
  route: { method: "GET", path: "/api/assistant/requests/{id}" },
  input: object({ id }),
  output: assistantRequest.extend({
    headers: z.record(z.string(), z.string()).nullable().describe("With `[secret]` for the provider's key"),
    body: z.string().nullable().describe("Its UTF-8 is the bytes that were sent"),
  }),
});
