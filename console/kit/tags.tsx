import type { ReactNode } from "react";

/** `wrap` shows them all; otherwise they keep to one line, for a row of a table. */
export function Tags({
  tags,
  wrap = false,
}: Readonly<{ tags: Readonly<Record<string, string>>; wrap?: boolean }>): ReactNode {
  const texts = Object.entries(tags).map(([key, value]) => (value === "" ? key : `${key}: ${value}`));
  return (
    <div className={wrap ? "tags" : "tags clip"} title={wrap ? undefined : texts.join("\n")}>
      {texts.map((text) => (
        <span key={text}>{text}</span>
      ))}
    </div>
  );
}
