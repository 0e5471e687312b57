import type { InputOf } from "./action.ts";
import { chatEvent, streamChat, type ChatAnswer, type ChatEvent } from "./assistant-chat.ts";
import { RookeryError } from "./errors.ts";
import { errorOf, send, type ClientOptions } from "./http-client.ts";

export type ChatProgress = Exclude<ChatEvent, { event: "done" | "error" }>;

/** Only as Rookery writes them: one line of data each. Events of a later version are passed over. */
async function* eventsOf({ body }: Response): AsyncGenerator<ChatEvent> {
  // Not every browser can iterate over a stream.
  const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (;;) {
    const part = await reader?.read().catch(() => undefined);
    if (part?.value === undefined) return;
    const blocks = (rest + part.value).split("\n\n");
    rest = blocks.pop() ?? "";
    for (const block of blocks) {
      const [, event, data] = /^event: (\w+)\ndata: (.*)$/s.exec(block) ?? [];
      const known = data && chatEvent.safeParse({ event, data: JSON.parse(data) as unknown }).data;
      if (known) yield known;
    }
  }
}

/** Asks, and tells of the answer as it grows. Any failure is a RookeryError. */
export async function askStreaming(
  options: ClientOptions,
  question: InputOf<typeof streamChat>,
  onProgress: (progress: ChatProgress) => void,
): Promise<ChatAnswer> {
  for await (const each of eventsOf(await send(options, streamChat, question))) {
    if (each.event === "done") return each.data;
    if (each.event === "error") throw errorOf(each.data);
    onProgress(each);
  }
  throw new RookeryError("unavailable", "the connection to Rookery ended before the answer did");
}
