import { z } from "zod";

export type Part = Readonly<{ who: string; text: string }>;

const block = z.object({
  text: z.string().optional(),
  content: z.string().optional(),
  name: z.string().optional(),
  input: z.unknown().optional(),
});
/** Both providers' requests. */
const request = z.object({
  system: z.string().optional(),
  messages: z.array(
    z.object({
      role: z.string(),
      content: z.union([
        z.string().transform((text): z.output<typeof block>[] => [{ text }]),
        z.array(block),
      ]),
      tool_calls: z
        .array(z.object({ function: z.object({ name: z.string(), arguments: z.string() }) }))
        .default([]),
    }),
  ),
});

const WHO: Readonly<Record<string, string>> = {
  system: "Instructions",
  user: "User",
  assistant: "Model",
  tool: "Result",
};

/** A request's body as the conversation that it holds. */
export function partsOf(body: string): Part[] {
  const { system = "", messages = [] } = request.safeParse(JSON.parse(body)).data ?? {};
  const parts = messages.flatMap(({ role, content, tool_calls }) => [
    ...content.map(({ text = "", content: result, name, input }) => {
      if (name !== undefined) return { who: `Call of ${name}`, text: JSON.stringify(input) };
      return result === undefined ? { who: WHO[role] ?? role, text } : { who: "Result", text: result };
    }),
    ...tool_calls.map(({ function: call }) => ({ who: `Call of ${call.name}`, text: call.arguments })),
  ]);
  return [{ who: "Instructions", text: system }, ...parts].filter(({ text }) => text !== "");
}
