import { CORE_SCHEMA, YAMLException, loadAll, mergeTag } from "js-yaml";
import { RookeryError, messageOf } from "./contracts/errors.ts";
import { assertBounded } from "./document-bounds.ts";
import { onThread } from "./on-thread.ts";
import { decodeText } from "./text-file.ts";

const YAML_SCHEMA = CORE_SCHEMA.withTags(mergeTag);

/** Mistakes that the parser's own words do not point to. It may notice one only on the next line. */
function likelyCause(lines: readonly string[], at: number): string {
  if (/^[^#"']*[[{].*\$\{/.test(lines[at]?.slice(0, 1000) ?? ""))
    return '; inside { } or [ ], quote a variable: "${NAME}"';
  const odd = [at, at - 1].find((index) => /(^ *|[:-])[^\S \t]/.test(lines[index] ?? ""));
  return odd === undefined
    ? ""
    : `; line ${odd + 1} has a non-breaking or other special space, so type a plain one`;
}

function parseYaml(text: string): unknown {
  let documents: unknown[];
  try {
    documents = loadAll(text, { schema: YAML_SCHEMA, maxTotalMergeKeys: 2_000_000 });
  } catch (cause) {
    // The library's own message quotes the line, which may hold a secret.
    if (!(cause instanceof YAMLException)) throw cause;
    const place = cause.mark ? ` at line ${cause.mark.line + 1}, column ${cause.mark.column + 1}` : "";
    const hint = cause.mark ? likelyCause(text.split(/\r\n?|\n/), cause.mark.line) : "";
    throw new RookeryError("invalid", `not valid YAML${place}: ${cause.reason}${hint}`);
  }
  const filled = documents.filter((document) => document !== null && document !== undefined);
  if (filled.length > 1) {
    throw new RookeryError("invalid", `the file holds ${filled.length} YAML documents; join them into one`);
  }
  return filled[0];
}

function parseJson(text: string): unknown {
  if (text.trim() === "") return undefined;
  try {
    return JSON.parse(text);
  } catch (cause) {
    // As above, the message may quote the text.
    const place = /line \d+ column \d+/.exec(messageOf(cause))?.[0];
    throw new RookeryError(
      "invalid",
      `not valid JSON${place ? ` at ${place}` : ""}; send YAML as Content-Type: application/yaml`,
    );
  }
}

type Format = "json" | "yaml";

/**
 * Reads a file or a request body of at most `maxBytes`; undefined if it is empty. JSON is also YAML, but has a
 * faster reader.
 */
export function parseDocument(bytes: Uint8Array, format: Format, maxBytes = 1024 * 1024): unknown {
  const text = decodeText(bytes);
  const document = format === "json" ? parseJson(text) : parseYaml(text);
  assertBounded(document, 2 * maxBytes);
  return document;
}

/** Reading 32 MiB of YAML takes seconds, for which a node's leases and links cannot wait. */
const WORKER_FROM_BYTES = 512 * 1024;
const MAX_WAITING = 8;
const queue = { length: 0, last: Promise.resolve<unknown>(undefined) };

/** `parseDocument` for a server. Large YAML is read on another thread, one at a time, as each takes much memory. */
export async function readDocument(bytes: Uint8Array, format: Format, maxBytes: number): Promise<unknown> {
  if (format === "json" || bytes.length < WORKER_FROM_BYTES) return parseDocument(bytes, format, maxBytes);
  if (queue.length >= MAX_WAITING) {
    const message = `${MAX_WAITING} large YAML documents are waiting to be read; try again, or send JSON`;
    throw new RookeryError("rate_limited", message, { retry_after_seconds: 5 });
  }
  queue.length += 1;
  const turn = queue.last
    .then(() => onThread("shared/documents-worker", { bytes, maxBytes }))
    .finally(() => (queue.length -= 1));
  queue.last = turn.then(
    () => undefined,
    () => undefined,
  );
  return turn;
}
