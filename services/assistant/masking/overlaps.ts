import { fold, type Span } from "../../../shared/text/readings.ts";
import type { Found } from "./addresses.ts";
import { SECRET } from "./placeholders.ts";

export type Replaced = Found | (Span & Readonly<{ kind: "secret" }>);

function inOrder<S extends Span>(spans: readonly S[]): S[] {
  return spans.toSorted((a, b) => a.start - b.start || b.end - a.end);
}

function opaque(text: string, start: number, end: number): Found {
  return { start, end, kind: "value", key: fold(text.slice(start, end)) };
}

/** `core-10` is not `core-1` and a zero, and a digit after a placeholder would change its number. */
function withDigitsAfter(text: string, found: Found): Found {
  let { end } = found;
  while (/[\d\p{M}]/u.test(text.charAt(end))) end++;
  if (end === found.end) return found;
  if (found.kind !== "host") return opaque(text, found.start, end);
  return { ...found, end, key: found.key + fold(text.slice(found.end, end)) };
}

/** The outer of two wins, and the earlier in the list if they are level. Two that cross become one `value`. */
export function disjoint(text: string, all: readonly Found[]): Found[] {
  const kept: (Found | Span)[] = [];
  for (const each of inOrder(all)) {
    const last = kept.at(-1);
    if (last && each.end <= last.end) continue;
    const found = withDigitsAfter(text, each);
    if (last && found.start < last.end) kept[kept.length - 1] = { start: last.start, end: found.end };
    else kept.push(found);
  }
  return kept.map((span) => ("kind" in span ? span : opaque(text, span.start, span.end)));
}

/** A test of whether a span lies within one of these. */
export function liesWithin(outer: readonly Span[]): (span: Span) => boolean {
  const ends = new Map<number, number>();
  for (const { start, end } of outer) for (let index = start; index < end; index++) ends.set(index, end);
  return ({ start, end }) => end <= (ends.get(start) ?? 0);
}

/** `spans` are disjoint and in order. */
export function replaced(text: string, spans: readonly Replaced[], write: (found: Found) => string): string {
  let [result, position] = ["", 0];
  for (const span of spans) {
    result += text.slice(position, span.start) + (span.kind === "secret" ? SECRET : write(span));
    position = span.end;
  }
  return result + text.slice(position);
}

function merged(spans: readonly Span[]): Span[] {
  const kept: Span[] = [];
  for (const span of inOrder(spans)) {
    const last = kept.at(-1);
    if (last && span.start <= last.end)
      kept[kept.length - 1] = { start: last.start, end: Math.max(last.end, span.end) };
    else kept.push(span);
  }
  return kept;
}

/** Secrets win over the disjoint `identifiers`. What they leave of one is still masked. */
export function aroundSecrets(
  text: string,
  identifiers: readonly Found[],
  secretSpans: readonly Span[],
): Replaced[] {
  const secrets = merged(secretSpans);
  const spans: Replaced[] = secrets.map(({ start, end }) => ({ start, end, kind: "secret" }));
  const keepRest = (start: number, end: number): void => {
    while (start < end && /[\s@.:/-]/.test(text.charAt(start))) start++;
    if (start < end) spans.push(opaque(text, start, end));
  };

  let next = 0;
  for (const found of identifiers) {
    while ((secrets[next]?.end ?? Infinity) <= found.start) next++;
    let from = found.start;
    for (let index = next, secret; (secret = secrets[index]) && secret.start < found.end; index++) {
      keepRest(from, secret.start);
      from = secret.end;
    }
    if (from === found.start) spans.push(found);
    else keepRest(from, found.end);
  }
  return inOrder(spans);
}
