import { formatBytes } from "../../../shared/contracts/errors.ts";
import { STATUS_RANK, status, type Status } from "../../../shared/contracts/probes.ts";
import { isFields, keywordOf, type Fields } from "./reading.ts";

/** Results are parsed on the agent's main thread. */
const MAX_RESULTS = 64;
const MAX_TOTAL_LENGTH = 4 * 1024 * 1024;
/** Parsing costs by the value: 4 MiB of brackets alone would take 600 ms. */
const MAX_VALUES = 100_000;

/** One result. An invalid one is UNKNOWN, and has no fields and no source. */
export type Submitted = Readonly<{ status: Status; summary: string; fields: Fields; source?: string }>;

export function statusOf(value: unknown): Status | undefined {
  const word = keywordOf(value).toUpperCase();
  return status.options.find((option) => option === word);
}

/** Among equals, the order stays. */
export function worstFirst<T extends { status: Status }>(items: readonly T[]): T[] {
  return items.toSorted((a, b) => STATUS_RANK[b.status] - STATUS_RANK[a.status]);
}

function invalidResult(cause: string): Submitted {
  return { status: "UNKNOWN", summary: `plugin result invalid: ${cause}`, fields: {} };
}

function readResult(source: string): Submitted {
  let fields: unknown;
  try {
    fields = JSON.parse(source);
  } catch (error) {
    // The parser's own message quotes a piece of the text, which may be a piece of a secret.
    const place = /at position \d+/.exec(String(error))?.[0];
    return invalidResult(`it is not JSON${place ? ` (${place})` : ""}`);
  }
  if (!isFields(fields)) return invalidResult("it must be a JSON object");
  const stated = statusOf(fields.status);
  if (!stated) return invalidResult(`status must be one of: ${status.options.join(", ")}`);
  const summary = typeof fields.summary === "string" ? fields.summary.trim() : "";
  if (summary === "") return invalidResult("summary must be a text that is not blank");
  return { status: stated, summary, fields, source };
}

/** By the commas and opening brackets outside strings. */
function countValues(json: string): number {
  let count = 0;
  let inString = false;
  for (let at = 0; at < json.length; at++) {
    const character = json[at];
    if (character === '"') inString = !inString;
    else if (inString && character === "\\") at += 1;
    else if (!inString && (character === "," || character === "[" || character === "{")) count += 1;
  }
  return count;
}

export function readResults(sources: readonly string[]): Submitted[] {
  const results: Submitted[] = [];
  let [length, values] = [0, 0];
  for (const source of sources) {
    length += source.length;
    values += countValues(source);
    // One that is not read might have been the worst, so the run cannot count as OK.
    if (results.length === MAX_RESULTS || length > MAX_TOTAL_LENGTH || values > MAX_VALUES) {
      const limits = `${MAX_RESULTS} results, of ${formatBytes(MAX_TOTAL_LENGTH)} and ${MAX_VALUES} values together`;
      return [...results, invalidResult(`a run may submit at most ${limits}`)];
    }
    results.push(readResult(source));
  }
  return results;
}

/** The JSON of the result that gives a run its summary, as it was written. Undefined if that one is invalid. */
export function worstSubmitted(sources: readonly string[]): string | undefined {
  return worstFirst(readResults(sources))[0]?.source;
}
