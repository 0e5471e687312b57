import type { IncomingMessage } from "node:http";
import { z } from "zod";
import { refusal } from "./errors.ts";

/** What the URL of a request says. */
export type RequestOptions = Readonly<{
  query: string | undefined;
  database: string | undefined;
  format: string;
  /** Settings, and query parameters as `param_NAME`: SET takes both. */
  settings: Readonly<Record<string, string>>;
}>;

const searchParams = z.record(z.string().regex(/^\w+$/), z.string());

/** These steer HTTP itself and mean nothing here: an answer is always whole and uncompressed. */
const IGNORED = new Set(["query_id", "wait_end_of_query", "buffer_size", "quota_key", "stacktrace"]);
const UNSUPPORTED = new Set(["session_id", "role", "compress", "decompress"]);

export function parseOptions(url: URL): RequestOptions {
  const parsed = searchParams.safeParse(Object.fromEntries(url.searchParams));
  if (!parsed.success) {
    throw refusal("BAD_ARGUMENTS", "The name of a setting or parameter has only letters, digits and _");
  }
  const { query, database, default_format = "TabSeparated", ...rest } = parsed.data;
  const unsupported = Object.keys(rest).find((name) => UNSUPPORTED.has(name));
  if (unsupported) throw refusal("NOT_IMPLEMENTED", `The embedded engine does not support ${unsupported}`);

  const settings = Object.fromEntries(Object.entries(rest).filter(([name]) => !IGNORED.has(name)));
  return { query, database, format: default_format, settings };
}

/** The chunks of a request's body, up to a limit. */
export async function* boundedBody(request: IncomingMessage, maxBytes: number): AsyncGenerator<Buffer> {
  const { "content-encoding": encoding, "content-type": type, "content-length": length } = request.headers;
  if (encoding !== undefined || type?.startsWith("multipart/")) {
    throw refusal("NOT_IMPLEMENTED", "The embedded engine takes no compressed or multipart body");
  }
  const tooLarge = (): Error => refusal("TOO_MANY_BYTES", `The body is over the limit of ${maxBytes} bytes`);
  if (Number(length) > maxBytes) throw tooLarge();

  let bytes = 0;
  // The connection must outlive a refusal, which is still to be sent on it.
  for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
    bytes += chunk.length;
    if (bytes > maxBytes) throw tooLarge();
    yield chunk;
  }
}
