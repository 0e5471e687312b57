import { STATUS_CODES, type IncomingMessage } from "node:http";
import { z } from "zod";
import { formatBytes, messageOf } from "../../../shared/contracts/errors.ts";
import { EgressRefused, type Egress } from "../../../shared/egress/egress.ts";
import { retryAfterMs } from "../../../shared/egress/retry-after.ts";

/** A request to a provider that got no whole answer. */
export class ProviderFailure extends Error {
  override readonly name: string = "ProviderFailure";
  /** Set if the same request may fare better: the least wait that the provider asks for. */
  readonly retryInMs: number | undefined;

  constructor(message: string, retryInMs?: number) {
    super(message);
    this.retryInMs = retryInMs;
  }
}

export type Outgoing = Readonly<{ url: string; headers: Readonly<Record<string, string>>; body: string }>;

/** Each token of a stream comes in an event of some 250 bytes. */
const MAX_STREAM_BYTES = 16 * 1024 * 1024;
const MAX_ERROR_BYTES = 65_536;
const PASSING = [408, 409, 429];

const complaint = z.union([
  z.object({ error: z.object({ message: z.string() }) }).transform(({ error }) => error.message),
  z.object({ error: z.string() }).transform(({ error }) => error),
  z.object({ message: z.string() }).transform(({ message }) => message),
]);

async function* bounded(incoming: IncomingMessage, maxBytes: number): AsyncGenerator<Uint8Array> {
  let size = 0;
  for await (const part of incoming as AsyncIterable<Buffer>) {
    if ((size += part.length) > maxBytes)
      throw new ProviderFailure(`its answer is over ${formatBytes(maxBytes)}`);
    yield part;
  }
}

/** Only what a provider's API says is passed on, and no other page that a wrong URL leads to. */
async function complaintIn(incoming: IncomingMessage): Promise<string> {
  try {
    const body = Buffer.concat(await Array.fromAsync(bounded(incoming, MAX_ERROR_BYTES))).toString();
    return `: ${complaint.parse(JSON.parse(body))}`;
  } catch {
    return "";
  }
}

/** Gives only a successful answer, whose body is read as it arrives. */
export async function post(egress: Egress, outgoing: Outgoing, signal: AbortSignal): Promise<Response> {
  let incoming: IncomingMessage;
  try {
    incoming = await egress.stream({ method: "POST", ...outgoing, signal });
  } catch (error) {
    throw new ProviderFailure(messageOf(error), error instanceof EgressRefused ? undefined : 0);
  }
  const { statusCode: status = 0, headers } = incoming;
  if (status === 200) {
    return new Response(ReadableStream.from(bounded(incoming, MAX_STREAM_BYTES)), {
      headers: { "content-type": headers["content-type"] ?? "text/event-stream" },
    });
  }
  const line = `HTTP ${status} ${STATUS_CODES[status] ?? ""}`.trim();
  const detail = await complaintIn(incoming);
  if (status >= 300 && status < 400)
    throw new ProviderFailure(`${line}; no redirect is followed, so mend base_url`);
  const isPassing = status >= 500 || PASSING.includes(status);
  throw new ProviderFailure(
    line + detail,
    isPassing ? (retryAfterMs(headers["retry-after"], Date.now()) ?? 0) : undefined,
  );
}
