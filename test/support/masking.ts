import { Names } from "../../services/assistant/masking/names.ts";
import { leakIn } from "../../services/assistant/masking/inspection.ts";
import { maskPrompt, type Sources } from "../../services/assistant/masking/prompt.ts";
import type { Message, TurnRequest } from "../../services/assistant/masking/turn.ts";
import { findSecrets } from "../../shared/text/find-secrets.ts";

export type Site = Readonly<{ names?: readonly string[]; secrets?: readonly string[] }>;

export const QUERY_TOOL = {
  name: "run_query",
  description: "Runs SRQL, such as in:devices status:up, for a device.",
  inputSchema: { type: "object", properties: { query: { type: "string" } } },
};

/** What the other services would say of a tenant. */
export function sourcesOf({ names = [], secrets = [] }: Site): Sources {
  const known = new Names();
  for (const name of names) known.add(name);
  return {
    knownNames: async () => known,
    storedSecretsIn: async (texts) => Map.groupBy(findSecrets(secrets, texts), ({ index }) => texts[index]!),
  };
}

export function turnRequest(messages: readonly Message[], more: Partial<TurnRequest> = {}): TurnRequest {
  return {
    tenant: "acme",
    provider: { provider: "openai", model: "some-model", mask: true },
    origin: { purpose: "chat" },
    instructions: "Answer.",
    tools: [QUERY_TOOL],
    messages,
    signal: new AbortController().signal,
    ...more,
  };
}

/** The masked texts of a conversation, which the last inspection must also let pass. */
export async function masked(
  given: string | readonly Message[],
  site: Site = {},
  more: Partial<TurnRequest> = {},
) {
  const messages = typeof given === "string" ? [{ role: "user", text: given } as const] : given;
  const { prompt, mapping, inspection } = await maskPrompt(turnRequest(messages, more), sourcesOf(site), "");
  const texts = prompt.messages.map(({ text }) => text);
  const leak = await leakIn(JSON.stringify([prompt.system, texts]), inspection);
  if (leak !== undefined) throw new Error(`the inspection found ${leak} in ${JSON.stringify(texts)}`);
  return { text: texts.join("\n"), prompt, mapping, inspection };
}
