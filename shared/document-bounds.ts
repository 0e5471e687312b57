import { RookeryError, formatBytes } from "./contracts/errors.ts";

const MAX_DEPTH = 32;
/** Validation reports on every entry, at a cost far above that of reading it. */
const MAX_ENTRIES = 1000;
/** What a value counts as, apart from its text. */
const VALUE_BYTES = 4;

type Extent = Readonly<{ size: number; height: number }>;

/**
 * Refuses a document that is too deep or too wide to validate, or that its aliases expand past `maxBytes`.
 * Only the lists directly under the top, which hold a kind's items, may be of any length.
 */
export function assertBounded(document: unknown, maxBytes: number): void {
  // Each part is measured once however many aliases repeat it, or measuring would be as costly as expanding.
  const measured = new Map<object, Extent>();
  const tooDeep = (): RookeryError =>
    new RookeryError("invalid", `the document nests deeper than ${MAX_DEPTH} levels`);

  function measureParts(value: object, depth: number): Extent {
    if (depth > MAX_DEPTH) throw tooDeep();
    const keys = Array.isArray(value) ? [] : Object.keys(value);
    // Validation would drop it without a word.
    if (keys.includes("__proto__")) throw new RookeryError("invalid", "__proto__ is not accepted as a key");
    let size = keys.reduce((total, key) => total + key.length, VALUE_BYTES);
    let height = 0;
    for (const child of Array.isArray(value) ? (value as unknown[]) : Object.values(value)) {
      if (typeof child === "object" && child !== null) {
        const part = measure(child as object, depth + 1);
        size += part.size;
        height = Math.max(height, part.height + 1);
      } else {
        size += VALUE_BYTES + (typeof child === "string" ? child.length : 0);
      }
    }
    return { size, height };
  }

  function measure(value: object, depth: number): Extent {
    const listed = Array.isArray(value) ? value.length : undefined;
    if ((listed === undefined || depth > 1) && (listed ?? Object.keys(value).length) > MAX_ENTRIES) {
      const what = listed === undefined ? "mapping" : "nested list";
      throw new RookeryError("too_large", `the document has a ${what} of more than ${MAX_ENTRIES} entries`);
    }
    const extent = measured.get(value) ?? measureParts(value, depth);
    measured.set(value, extent);
    if (depth + extent.height > MAX_DEPTH) throw tooDeep();
    if (extent.size > maxBytes) {
      throw new RookeryError("too_large", `the document's aliases expand it past ${formatBytes(maxBytes)}`);
    }
    return extent;
  }

  if (typeof document === "object" && document !== null) measure(document, 0);
}
