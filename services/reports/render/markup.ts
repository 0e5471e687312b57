import { escaped } from "../../../shared/markup.ts";

/** Only `markup` makes one, so whatever else reaches a page is text. */
class Markup {
  readonly source: string;

  constructor(source: string) {
    this.source = source;
  }
}
export type { Markup };

export type Content = Markup | string | number | false | null | undefined | readonly Content[];

/** Without control characters, and the marks that would reorder the text around it. */
export function plain(text: string): string {
  return text.replace(/(?![\n\t])[\p{Cc}\p{Bidi_Control}]/gu, "").toWellFormed();
}

function sourceOf(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (typeof content === "string" || typeof content === "number") return escaped(plain(String(content)));
  return content ? content.map(sourceOf).join("") : "";
}

/** A template whose values are escaped. Its own indentation is dropped. */
export function markup(strings: TemplateStringsArray, ...values: readonly Content[]): Markup {
  return new Markup(
    strings.map((piece, index) => piece.replace(/\n\s+/g, "\n") + sourceOf(values[index])).join(""),
  );
}
