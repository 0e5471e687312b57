export function code(names: readonly string[], separator = ", "): string {
  return names.map((name) => `\`${name}\``).join(separator);
}

export function table(headings: readonly string[], rows: readonly (readonly string[])[]): string {
  return [headings, headings.map(() => "---"), ...rows]
    .map((cells) => `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`)
    .join("\n");
}

/** Without padding, a new row changes one line, and branches that each add one merge. */
export function unpadded(markdown: string): string {
  return `<!-- prettier-ignore -->\n${markdown}`;
}
