import { z } from "zod";
import { action } from "./action.ts";
import { duration, flag, nothing, object, resourceName, text, whole } from "./fields.ts";
import { baseUrl } from "./integration-fields.ts";
import { defineSingle } from "./kind.ts";

export const MODEL_PROVIDERS = ["anthropic", "openai"] as const;
export const LONGEST_QUESTION = "10m";

const settingFields = object({
  enabled: flag.default(false).describe("Whether anything may be sent to the provider"),
  provider: z.enum(MODEL_PROVIDERS).optional().describe("`openai` is any server with that chat API"),
  base_url: baseUrl("http://localhost:11434/v1")
    .optional()
    .describe("Required for `openai`; for `anthropic` it is Anthropic's own unless set"),
  model: text(200).trim().min(1).optional(),
  credential: resourceName.optional().describe("The provider's key: a credential of type token"),
  mask: flag.default(true).describe("Replace addresses and names in all that is sent"),
  chat: flag.default(true).describe("Answer questions, while `enabled`"),
  alert_summaries: flag.default(false).describe("Summarise alerts as they fire, while `enabled`"),
  report_summaries: flag.default(false).describe("Summarise the reports that ask for it, while `enabled`"),
  mcp_http: flag.default(false).describe("Serve the tools over MCP's HTTP transport; it needs no provider"),
  timeout: duration("1s", LONGEST_QUESTION).default("3m").describe("For one answer, with all its rounds"),
  max_rounds: whole(1, 20).default(8).describe("How often the model may use tools for one answer"),
  max_output_tokens: whole(64, 32_000).default(4096).describe("In one reply of the model"),
  max_total_tokens: whole(1000, 2_000_000)
    .default(200_000)
    .describe("Read and written for one answer; no round of tools starts beyond it"),
  max_alert_summaries_per_hour: whole(1, 1000).default(20),
  retention: duration("1h", "365d")
    .default("30d")
    .describe("How long a conversation is kept after its last question"),
});

export const assistantSettings = settingFields.superRefine((settings, context) => {
  const { enabled, provider, base_url, model, credential } = settings;
  if (!enabled) return;
  const need = (field: string, message: string): void =>
    context.addIssue({ code: "custom", path: [field], message: `is required ${message}` });
  if (provider === undefined)
    need("provider", `while enabled is true; expected ${MODEL_PROVIDERS.join(" or ")}`);
  if (model === undefined) need("model", "while enabled is true; expected a name that the provider knows");
  if (provider === "openai" && base_url === undefined)
    need(
      "base_url",
      "for the provider openai, such as http://localhost:11434/v1 or https://api.openai.com/v1",
    );
  if (provider === "anthropic" && base_url === undefined && credential === undefined)
    need("credential", "for Anthropic's API; expected the name of a credential of type token");
});
export type AssistantSettings = z.output<typeof assistantSettings>;

/** The document's `assistant`. */
export const assistant = defineSingle({
  name: "assistant",
  service: "assistant",
  read: "assistant:read",
  write: "assistant:write",
  spec: assistantSettings,
});

const SETTINGS_PATH = "/api/assistant/settings";
const fields = z.record(z.string(), z.unknown());

export const getAssistantSettings = action({
  name: "assistant.getAssistantSettings",
  summary: "Read the assistant's settings",
  access: assistant.read,
  route: { method: "GET", path: SETTINGS_PATH },
  input: nothing,
  output: assistantSettings,
});

export const replaceAssistantSettings = action({
  name: "assistant.replaceAssistantSettings",
  summary: "Replace the assistant's settings; what is left out gets its default",
  access: assistant.write,
  audit: "assistant.replace",
  route: { method: "PUT", path: SETTINGS_PATH },
  input: assistantSettings,
  output: assistantSettings,
});

export const patchAssistantSettings = action({
  name: "assistant.patchAssistantSettings",
  summary: "Change some of the assistant's settings, as a JSON merge patch: null unsets a field",
  access: assistant.write,
  audit: "assistant.update",
  route: { method: "PATCH", path: SETTINGS_PATH, body: "patch" },
  input: object({ patch: fields }),
  output: assistantSettings,
});

export const testAssistant = action({
  name: "assistant.testAssistant",
  summary:
    "Send the provider a constant test. A body changes the settings for this test only, as a JSON merge patch",
  access: assistant.write,
  audit: "assistant.test",
  timeoutMs: 75_000,
  route: { method: "POST", path: "/api/assistant/test", body: "patch" },
  input: object({ patch: fields.nullish() }),
  output: z.object({
    ok: z.boolean(),
    calls_tools: z.boolean().describe("The model called the tool that the test gave it"),
    message: z.string(),
    duration_ms: z.number(),
  }),
});

export const ASSISTANT_FEATURES = ["chat", "alert_summaries", "report_summaries", "mcp_http"] as const;
export type AssistantFeature = (typeof ASSISTANT_FEATURES)[number];

export function isOn(settings: AssistantSettings, feature: AssistantFeature): boolean {
  return settings[feature] && (settings.enabled || feature === "mcp_http");
}

export const getAssistantStatus = action({
  name: "assistant.getAssistantStatus",
  summary: "Which of the assistant's features are on, and which model they use",
  access: "signed_in",
  route: { method: "GET", path: "/api/assistant" },
  input: nothing,
  output: z.object({
    features: z.record(z.enum(ASSISTANT_FEATURES), z.boolean()),
    model: z.string().nullable(),
    mask: z.boolean(),
  }),
});
export type AssistantStatus = z.output<typeof getAssistantStatus.output>;
