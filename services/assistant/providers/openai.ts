import OpenAI from "openai";
import { z } from "zod";
import { SDK_OPTIONS, type Prompt, type Reply, type WireFormat, type WireMessage } from "./wire.ts";

const BASE_URL = "https://api.openai.com/v1";
const STOPS: Readonly<Record<string, Reply["stop"]>> = { length: "length", content_filter: "refused" };

// Compatible servers leave out much that the SDK's types promise.
const part = z.object({
  content: z.string().nullish(),
  refusal: z.string().nullish(),
  tool_calls: z
    .array(
      z.object({
        index: z.number().nullish(),
        id: z.string().nullish(),
        function: z.object({ name: z.string().nullish(), arguments: z.string().nullish() }).nullish(),
      }),
    )
    .nullish(),
});
const chunk = z.object({
  choices: z
    .array(z.object({ delta: part.nullish(), message: part.nullish(), finish_reason: z.string().nullish() }))
    .nullish(),
  usage: z
    .object({ prompt_tokens: z.number().default(0), completion_tokens: z.number().default(0) })
    .nullish(),
});

type Call = { index: number | null | undefined; id: string | null | undefined; name: string; json: string };

function messageOf(message: WireMessage): OpenAI.ChatCompletionMessageParam {
  const { role, text: content } = message;
  if (role === "user") return { role, content };
  if (role === "tool") return { role, tool_call_id: message.callId, content };
  const tool_calls = message.calls.map(
    ({ id, name, arguments: given }) =>
      ({ id, type: "function", function: { name, arguments: JSON.stringify(given) } }) as const,
  );
  return { role, content, ...(tool_calls.length > 0 && { tool_calls }) };
}

function paramsOf(prompt: Prompt, baseUrl: string): OpenAI.ChatCompletionCreateParamsStreaming {
  const { model, system, tools, mayCallTools, messages, maxTokens } = prompt;
  // OpenAI's newer models refuse the older name, which is the only one that many other servers know.
  const isOpenAi = /(?:^|\.)openai\.(?:azure\.)?com$/.test(new URL(baseUrl).hostname);
  return {
    model,
    [isOpenAi ? "max_completion_tokens" : "max_tokens"]: maxTokens,
    stream: true,
    stream_options: { include_usage: true },
    ...(tools.length > 0 && {
      tools: tools.map(({ name, description, inputSchema }) => ({
        type: "function",
        function: { name, description, parameters: inputSchema },
      })),
      ...(!mayCallTools && { tool_choice: "none" }),
    }),
    messages: [{ role: "system", content: system }, ...messages.map(messageOf)],
  };
}

/** Some servers give every call the same index, or none, so a new id starts a new call too. */
function addPieces(calls: Call[], pieces: z.output<typeof part>["tool_calls"]): void {
  for (const { index, id, function: given } of pieces ?? []) {
    let call = calls.findLast((each) => each.index === index && (!id || each.id === id));
    if (!call) calls.push((call = { index, id, name: "", json: "" }));
    call.name ||= given?.name ?? "";
    call.json += given?.arguments ?? "";
  }
}

export const format: WireFormat = {
  headers: {},
  words:
    "model max_tokens max_completion_tokens stream stream_options include_usage tools type function name " +
    "description parameters tool_choice none messages role system user assistant tool content tool_calls id " +
    "arguments tool_call_id",

  async ask(prompt, { baseUrl = BASE_URL, fetch, signal }, onText) {
    const client = new OpenAI({
      ...SDK_OPTIONS,
      baseURL: baseUrl,
      fetch,
      adminAPIKey: null,
      organization: null,
      project: null,
      webhookSecret: null,
    });
    const { data, response } = await client.chat.completions
      .create(paramsOf(prompt, baseUrl), { signal })
      .withResponse();
    const isWhole = response.headers.get("content-type")?.startsWith("application/json");
    const calls: Call[] = [];
    let usage: Reply["usage"];
    let stop: Reply["stop"] | undefined;

    for await (const given of isWhole ? [await response.json()] : data) {
      const { choices, usage: counted } = chunk.parse(given);
      const { delta, message, finish_reason } = choices?.[0] ?? {};
      const { content, refusal, tool_calls } = delta ?? message ?? {};
      onText(content ?? refusal ?? "");
      addPieces(calls, tool_calls);
      if (counted) usage = { input_tokens: counted.prompt_tokens, output_tokens: counted.completion_tokens };
      if (finish_reason || (isWhole && message)) stop = STOPS[finish_reason ?? ""] ?? "end";
    }
    return stop && { calls, usage, stop };
  },
};
