/** What goes after `field:` so that the field must equal this text, whatever the text holds. */
export function quote(value: string): string {
  // Quotes switch off neither a pattern nor a comparison, but an item of a list is never either.
  return /^[<>]|%/.test(value) ? quoteList([value]) : quoteItem(value);
}

/** What goes after `field:` so that the field must equal one of these. Empty texts are dropped from a list. */
export function quoteList(values: readonly string[]): string {
  return `(${values.map(quoteItem).join(",")})`;
}

export function quoteItem(value: string): string {
  return /^[\w.:/@+-]+$/.test(value) ? value : `"${value.replace(/["\\]/g, "\\$&")}"`;
}
