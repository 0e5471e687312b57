import type { Turn } from "../../../shared/contracts/assistant-chat.ts";
import type { Message } from "../masking/turn.ts";

/** Of questions and answers together, which leaves a small local model room for its tools. */
export const MAX_HISTORY_LENGTH = 24_000;
const MAX_RECALLED_ANSWER_LENGTH = 12_000;

/** The latest turns that were answered. Their tools' results are not kept: they are large, and soon out of date. */
export function historyOf(turns: readonly Pick<Turn, "status" | "question" | "answer">[]): Message[] {
  const messages: Message[] = [];
  let room = MAX_HISTORY_LENGTH;
  for (const { status, question, answer } of turns.toReversed()) {
    if (status !== "answered") continue;
    const text = startOf(answer);
    room -= question.length + text.length;
    if (room < 0) break;
    messages.unshift({ role: "user", text: question }, { role: "assistant", text, calls: [] });
  }
  return messages;
}

/** In whole lines, since masking would not know half of a name. */
function startOf(answer: string): string {
  if (answer.length <= MAX_RECALLED_ANSWER_LENGTH) return answer;
  return `${answer.slice(0, answer.lastIndexOf("\n", MAX_RECALLED_ANSWER_LENGTH) + 1)}[the rest is left out]`;
}
