import Anthropic from "@anthropic-ai/sdk";
import { SDK_OPTIONS, type Prompt, type Reply, type WireFormat, type WireMessage } from "./wire.ts";

const BASE_URL = "https://api.anthropic.com";
const STOPS: Readonly<Record<string, Reply["stop"]>> = {
  max_tokens: "length",
  model_context_window_exceeded: "length",
  refusal: "refused",
};

function blocksOf(message: WireMessage): Anthropic.ContentBlockParam[] {
  if (message.role === "tool") {
    return [
      { type: "tool_result", tool_use_id: message.callId, content: message.text, is_error: message.failed },
    ];
  }
  const calls = message.role === "assistant" ? message.calls : [];
  return [
    // It refuses a blank text.
    ...(message.text.trim() === "" ? [] : [{ type: "text", text: message.text } as const]),
    ...calls.map(({ id, name, arguments: input }) => ({ type: "tool_use", id, name, input }) as const),
  ];
}

/** The results of one round belong in one message. */
function alternating(messages: readonly WireMessage[]): Anthropic.MessageParam[] {
  const turns: { role: "user" | "assistant"; content: Anthropic.ContentBlockParam[] }[] = [];
  for (const message of messages) {
    const role = message.role === "assistant" ? "assistant" : "user";
    const [last, content] = [turns.at(-1), blocksOf(message)];
    if (last?.role === role) last.content.push(...content);
    else if (content.length > 0) turns.push({ role, content });
  }
  return turns;
}

function paramsOf({
  model,
  system,
  tools,
  mayCallTools,
  messages,
  maxTokens,
}: Prompt): Anthropic.MessageCreateParamsStreaming {
  return {
    model,
    max_tokens: maxTokens,
    stream: true,
    system,
    ...(tools.length > 0 && {
      tools: tools.map(({ name, description, inputSchema }) => ({
        name,
        description,
        input_schema: { ...inputSchema, type: "object" },
      })),
      ...(!mayCallTools && { tool_choice: { type: "none" } }),
    }),
    messages: alternating(messages),
  };
}

export const format: WireFormat = {
  headers: { "anthropic-version": "2023-06-01" },
  words:
    "model max_tokens stream system tools name description input_schema type object tool_choice none messages " +
    "role user assistant content text tool_use id input tool_result tool_use_id is_error",

  async ask(prompt, { baseUrl = BASE_URL, fetch, signal }, onText) {
    const client = new Anthropic({
      ...SDK_OPTIONS,
      baseURL: baseUrl,
      fetch,
      webhookKey: null,
      openTelemetry: false,
      streamIdleTimeout: null,
    });
    const calls = new Map<number, { name: string; json: string }>();
    const usage = { input_tokens: 0, output_tokens: 0 };
    let reason: string | null = null;

    for await (const event of await client.messages.create(paramsOf(prompt), { signal })) {
      if (event.type === "message_start") usage.input_tokens = event.message.usage.input_tokens;
      else if (event.type === "message_delta") {
        reason = event.delta.stop_reason ?? reason;
        usage.output_tokens = event.usage.output_tokens;
      } else if (event.type === "content_block_start") {
        const block = event.content_block;
        if (block.type === "tool_use") calls.set(event.index, { name: block.name, json: "" });
        if (block.type === "text") onText(block.text);
      } else if (event.type === "content_block_delta") {
        const call = calls.get(event.index);
        if (event.delta.type === "text_delta") onText(event.delta.text);
        if (event.delta.type === "input_json_delta" && call) call.json += event.delta.partial_json;
      }
    }
    return reason === null ? undefined : { calls: [...calls.values()], usage, stop: STOPS[reason] ?? "end" };
  },
};
