import type { ReactNode } from "react";

/** The API's words, with what they put between backticks as code. */
export function Prose({ text }: Readonly<{ text: string }>): ReactNode {
  return text
    .split(/`([^`]+)`/)
    .map((part, index) => (index % 2 === 1 ? <code key={index}>{part}</code> : part));
}
