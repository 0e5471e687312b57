import { isRecord } from "../../../shared/collections.ts";

/** `path` has the keys that lead to the text, and lists add nothing to it. For a key, it leads to its object. */
export type Rewrite = (text: string, path: readonly string[], isKey: boolean) => string;

/** A copy of a JSON value with every string and key rewritten. Keys that become the same are numbered. */
export function rewriteJson(value: unknown, rewrite: Rewrite, path: readonly string[] = []): unknown {
  if (typeof value === "string") return rewrite(value, path, false);
  if (Array.isArray(value)) return value.map((item) => rewriteJson(item, rewrite, path));
  if (!isRecord(value)) return value;
  const entries = new Map<string, unknown>();
  for (const [key, item] of Object.entries(value)) {
    const rewritten = rewrite(key, path, true);
    let free = rewritten;
    for (let count = 2; entries.has(free); count++) free = `${rewritten} (${count})`;
    entries.set(free, rewriteJson(item, rewrite, [...path, key]));
  }
  return Object.fromEntries(entries);
}

export function visitJson(value: unknown, visit: (...given: Parameters<Rewrite>) => void): void {
  rewriteJson(value, (text, path, isKey) => {
    visit(text, path, isKey);
    return text;
  });
}
