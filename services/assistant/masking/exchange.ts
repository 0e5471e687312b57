import { RookeryError, messageOf } from "../../../shared/contracts/errors.ts";
import { ProviderFailure, type Outgoing } from "../providers/transport.ts";
import type { Reply, WireFormat } from "../providers/wire.ts";
import { leakIn } from "./inspection.ts";
import { SECRET } from "./placeholders.ts";
import type { MaskedPrompt } from "./prompt.ts";
import type { Ending, Records } from "./records.ts";
import type { TurnRequest } from "./turn.ts";

/** Nothing left, because it could not be shown to be safe. */
export class Withheld extends RookeryError {
  constructor(cause: unknown) {
    const code = cause instanceof RookeryError && cause.code === "too_large" ? cause.code : "unavailable";
    super(code, `nothing was sent to the model: ${messageOf(cause)}`, { cause });
  }
}

export type Exchange = Readonly<{
  request: TurnRequest;
  masked: MaskedPrompt;
  format: WireFormat;
  records: Records;
  post: (outgoing: Outgoing, signal: AbortSignal) => Promise<Response>;
  onText: (masked: string) => void;
}>;

const DEFAULT_TIMEOUT_MS = 180_000;
const MAX_COMPLAINT_LENGTH = 500;
const HEADERS = {
  "content-type": "application/json",
  accept: "text/event-stream, application/json",
  "user-agent": "Rookery",
};

/** Providers quote keys in their errors. */
function shown(error: unknown, key: string | undefined): string {
  const said = key ? messageOf(error).replaceAll(key, SECRET) : messageOf(error);
  return said.slice(0, MAX_COMPLAINT_LENGTH).replace(/[\p{Cc}\s]+/gu, " ");
}

/**
 * One request to the provider. Its `fetch` is the only way out: it takes nothing from the SDK but the URL and the
 * body, inspects that, records it, and only then sends it.
 */
export async function exchange({ request, masked, format, records, post, onText }: Exchange): Promise<Reply> {
  const { base_url, api_key, key_header, timeoutMs = DEFAULT_TIMEOUT_MS } = request.provider;
  const over = new AbortController();
  const timer = setTimeout(
    () => over.abort(new ProviderFailure(`it took over ${timeoutMs / 1000} s`)),
    timeoutMs,
  );
  const signal = AbortSignal.any([request.signal, over.signal]);
  const headersWith = (key: string = SECRET): Record<string, string> => ({
    ...HEADERS,
    ...format.headers,
    ...(api_key && (key_header ? { [key_header]: key } : { authorization: `Bearer ${key}` })),
  });
  let finish: ((ending: Ending) => Promise<void>) | undefined;

  const send = async (url: string, body: unknown): Promise<Response> => {
    try {
      if (typeof body !== "string") throw new Error("the request cannot be inspected");
      const leak = await leakIn(body, masked.inspection);
      if (leak !== undefined)
        throw new Error(`a last look at the request found ${leak}; start a new conversation`);
      signal.throwIfAborted();
      finish = await records.leaving(request, { url, headers: headersWith(), body });
    } catch (error) {
      throw new Withheld(error);
    }
    return post({ url, headers: headersWith(api_key), body }, signal);
  };
  // The SDKs wrap whatever `fetch` throws in errors of their own.
  let sending: Promise<Response> | undefined;
  const fetch = (url: string | URL | Request, init?: RequestInit): Promise<Response> =>
    (sending = send(url instanceof Request ? url.url : url.toString(), init?.body));

  try {
    const reply = await format.ask(masked.prompt, { baseUrl: base_url, fetch, signal }, onText);
    if (!reply)
      throw new ProviderFailure("its answer ended before it was whole, or is not of this provider's API", 0);
    // The answer is worth more than the note that it came.
    await finish?.({ usage: reply.usage }).catch(() => undefined);
    return reply;
  } catch (thrown) {
    const unsent = await sending?.then(
      () => undefined,
      (error: unknown) => error,
    );
    const error: unknown = signal.aborted ? signal.reason : (unsent ?? thrown);
    const message = request.signal.aborted ? "it was stopped" : shown(error, api_key);
    await finish?.({ error: message }).catch(() => undefined);
    if (request.signal.aborted || error instanceof Withheld) throw error;
    throw new ProviderFailure(message, error instanceof ProviderFailure ? error.retryInMs : 0);
  } finally {
    clearTimeout(timer);
    over.abort();
  }
}
