import {
  KEPT_REQUESTS,
  REQUEST_OUTCOMES,
  REQUEST_PURPOSES,
} from "../../../shared/contracts/assistant-requests.ts";
import { MODEL_PROVIDERS } from "../../../shared/contracts/assistant.ts";
import { defineEntity, field, search } from "./entity.ts";

export const assistantRequests = defineEntity({
  name: "assistant_requests",
  about: `Requests to a model of the last ${KEPT_REQUESTS.days} days, without their bodies`,
  examples: [
    "in:assistant_requests masked:false",
    "in:assistant_requests time:last_7d stats:sum(input_tokens) as tokens by purpose",
  ],
  permission: "assistant:read",
  engine: "postgres",
  from: "assistant_requests",
  time: "created_at",
  order: "created_at:desc",
  identity: [['"number"', "integer"]],
  fields: {
    id: field("uuid", "Its id"),
    created_at: field("time", "When it left", { show: "main" }),
    purpose: field("text", "What it was for", { values: REQUEST_PURPOSES, show: "main" }),
    actor: field("text", "Who asked", { show: "main" }),
    subject: field("text", "The conversation, alert or report"),
    provider: field("text", "Whose API it used", { values: MODEL_PROVIDERS }),
    model: field("text", "The model", { show: "main" }),
    url: field("text", "Where it went"),
    masked: field("boolean", "Whether masking was on", { show: "main" }),
    bytes: field("integer", "The size of its body", { show: "main" }),
    outcome: field("text", "Of `withheld`, nothing left", { values: REQUEST_OUTCOMES, show: "main" }),
    error: field("text", "Why it failed or was withheld"),
    input_tokens: field("integer", "As the provider counted them"),
    output_tokens: field("integer", "As the provider counted them"),
    search: search({ body: "body" }),
  },
});
