import type { Api } from "../../support/api.ts";
import { onPostgres } from "../../support/engines.ts";
import { RecordingProvider } from "../../support/recording-provider.ts";
import { witness } from "../../support/secrets/witness.ts";
import { waitFor } from "../../support/wait.ts";
import { cleanUps, engines, newTenantWith } from "./world.ts";

export const CHAT = "/api/assistant/chat";
export const CONVERSATIONS = "/api/assistant/conversations";
export const NEVER = new Promise<never>(() => undefined);

/** A tenant with a provider of its own. */
export async function newModel(slug: string, settings: object = {}, wire: "openai" | "anthropic" = "openai") {
  const provider = await RecordingProvider.start();
  cleanUps.push(() => provider.close());
  const api = await newTenantWith(slug, { provider: wire, base_url: provider.url(wire), ...settings });
  return { api, provider };
}

export const ask = (api: Api, message: string, conversation_id?: string) =>
  api.post(CHAT, { message, conversation_id });

export const turnsOf = async (api: Api, id: string): Promise<any[]> =>
  (await api.get(`${CONVERSATIONS}/${id}`)).turns;

export const runsQuery = (query: string) => ({ calls: [{ name: "run_query", arguments: { query } }] });

export const inDatabase = (statement: string) =>
  onPostgres(engines.postgresUrl, `DO $$ BEGIN SET LOCAL ROLE rookery_system; ${statement}; END $$`);

/** Reads the streamed form as a user's script would. `events` grows until it ends. */
export async function askStreamed(api: Api, message: string, conversation_id?: string) {
  const abort = new AbortController();
  const response = await fetch(`${api.url}${CHAT}/stream`, {
    method: "POST",
    headers: api.headers,
    body: JSON.stringify({ message, conversation_id }),
    signal: abort.signal,
  });
  if (!response.ok) throw new Error(await response.text());
  let received = "";
  const events = () =>
    [...received.matchAll(/^event: (\w+)\ndata: (.*)\n\n/gm)].map(([, name, data]) => ({
      name,
      data: JSON.parse(data!),
    }));
  const ended = (async () => {
    for await (const part of response.body!.pipeThrough(new TextDecoderStream())) received += part;
    witness?.answers.push(received);
    return events().at(-1)!;
  })();
  ended.catch(() => undefined);
  const text = () =>
    events()
      .map(({ name, data }) => (name === "text" ? data.text : ""))
      .join("");
  const started = await waitFor("the answer to start", () => events()[0]);
  return {
    id: started.data.conversation_id as string,
    type: response.headers.get("content-type"),
    events,
    ended,
    text,
    shows: (wanted: string) => waitFor(wanted, () => text().includes(wanted)),
    leave: () => abort.abort(),
  };
}
