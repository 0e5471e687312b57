import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { CORE_SCHEMA, YAMLException, loadAll, mergeTag } from "js-yaml";
import { z } from "zod";
import { RookeryError, messageOf } from "./contracts/errors.ts";
import { errorBody } from "./contracts/http-client.ts";
import { entryPoint } from "./package-root.ts";
import { decodeText } from "./text-file.ts";

const YAML_SCHEMA = CORE_SCHEMA.withTags(mergeTag);
const MAX_DEPTH = 32;
/** Aliases may repeat a part of a document, but not grow it without bound. */
const MAX_EXPANDED_SIZE = 64 * 1024 * 1024;

function assertBounded(document: unknown): void {
  let size = 0;
  const visit = (value: unknown, depth: number): void => {
    size += typeof value === "string" ? value.length + 4 : 4;
    if (depth > MAX_DEPTH)
      throw new RookeryError("invalid", `the document nests deeper than ${MAX_DEPTH} levels`);
    if (size > MAX_EXPANDED_SIZE)
      throw new RookeryError("too_large", "the document's aliases expand it past 64 MiB");
    if (typeof value !== "object" || value === null) return;
    for (const [key, child] of Object.entries(value)) {
      if (!Array.isArray(value)) size += key.length;
      visit(child, depth + 1);
    }
  };
  visit(document, 0);
}

function parseYaml(text: string): unknown {
  let documents: unknown[];
  try {
    documents = loadAll(text, { schema: YAML_SCHEMA, maxTotalMergeKeys: 2_000_000 });
  } catch (cause) {
    // The library's own message quotes the line, which may hold a secret.
    if (!(cause instanceof YAMLException)) throw cause;
    const place = cause.mark ? ` at line ${cause.mark.line + 1}, column ${cause.mark.column + 1}` : "";
    const hint = /^[^#"']*[[{].*\$\{/.test(text.split("\n")[cause.mark?.line ?? -1] ?? "")
      ? '; inside { } or [ ], quote a variable: "${NAME}"'
      : "";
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

/** Reads a file or a request body; undefined if it is empty. JSON is also YAML, but has a faster reader. */
export function parseDocument(bytes: Uint8Array, format: "json" | "yaml"): unknown {
  const text = decodeText(bytes);
  const document = format === "json" ? parseJson(text) : parseYaml(text);
  assertBounded(document);
  return document;
}

/** Reading 32 MiB of YAML takes seconds, for which a node's leases and links cannot wait. */
const WORKER_FROM_BYTES = 512 * 1024;
const workerAnswer = z.object({ document: z.unknown().optional(), refusal: errorBody.optional() });

/** `parseDocument` for a server, which reads large YAML on another thread. */
export async function readDocument(bytes: Uint8Array, format: "json" | "yaml"): Promise<unknown> {
  if (format === "json" || bytes.length < WORKER_FROM_BYTES) return parseDocument(bytes, format);
  const worker = new Worker(entryPoint("shared/documents-worker"), { workerData: bytes });
  const { document, refusal } = workerAnswer.parse((await once(worker, "message"))[0]);
  if (refusal) throw new RookeryError(refusal.code, refusal.error);
  return document;
}
