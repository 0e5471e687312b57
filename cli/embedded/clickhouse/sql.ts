import { refusal } from "./errors.ts";

const QUOTED_OR_COMMENT =
  /'[^'\\]*(?:\\.[^'\\]*)*'|"[^"\\]*(?:\\.[^"\\]*)*"|`[^`\\]*(?:\\.[^`\\]*)*`|--[^\n]*|\/\*.*?\*\//gs;

export function quote(value: string, mark: "'" | "`" = "'"): string {
  // chdb takes a statement as a C string, which a zero byte would cut short.
  return mark + value.replaceAll("\\", "\\\\").replaceAll(mark, `\\${mark}`).replaceAll("\0", "\\0") + mark;
}

/** The same text with comments blanked and quoted parts masked, so that a keyword found in it is one. */
function outline(sql: string): string {
  return sql.replace(QUOTED_OR_COMMENT, (part) => (/^[-/]/.test(part) ? " " : "?").repeat(part.length));
}

export function isRead(sql: string): boolean {
  return /^[\s(]*(SELECT|WITH)\b/i.test(outline(sql));
}

/** chdb would run a whole script, and what works embedded must work on a server, which does not. */
export function requireOneStatement(sql: string): void {
  const text = outline(sql);
  if (text.trim() === "") throw refusal("SYNTAX_ERROR", "Empty query");
  if (sql.includes("\0")) throw refusal("SYNTAX_ERROR", "A zero byte in a statement must be written as \\0");
  // Rows that follow FORMAT are data, in which a semicolon means nothing.
  const statement = /^\s*INSERT\b.*?\bFORMAT\s/is.exec(text)?.[0] ?? text;
  if (/;\s*[^\s;]/.test(statement)) throw refusal("SYNTAX_ERROR", "Multi-statements are not allowed");
}

/**
 * For `INSERT … FORMAT name`, whose rows come separately, a function that gives the same statement reading
 * them from a file. That is the one way into chdb that leaves binary data as it is.
 */
export function insertFromFile(sql: string): ((file: string) => string) | undefined {
  const text = outline(sql);
  const format = /\bFORMAT\s+\w+\s*$/i.exec(text);
  if (!format || !/^\s*INSERT\b/i.test(text) || /\bSELECT\b/i.test(text)) return undefined;
  const at = /\bSETTINGS\s+\w+\s*=/i.exec(text)?.index ?? format.index;
  return (file) => `${sql.slice(0, at)} FROM INFILE ${quote(file)} ${sql.slice(at)}`;
}
