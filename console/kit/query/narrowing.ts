import type { OutputOf } from "../../../shared/contracts/action.ts";
import type { completeQuery } from "../../../shared/contracts/query.ts";

export type Completion = OutputOf<typeof completeQuery>;
export type Place = Readonly<{ query: string; position: number }>;

/**
 * What an earlier answer still says once more of its word is typed, so that the list does not blink with each key.
 * After any other edit there is none: its offsets would cut the wrong place.
 */
export function narrowed(answer: Completion, asked: Place, now: Place): Completion | undefined {
  const added = now.query.slice(asked.position, now.position);
  const extended = asked.query.slice(0, asked.position) + added + asked.query.slice(asked.position);
  if (!/^[\w-]+$/.test(added) || extended !== now.query) return undefined;
  const word = now.query.slice(answer.start, now.position).toLowerCase();
  const place = ({ text }: Completion["suggestions"][number]): number => text.toLowerCase().indexOf(word);
  return {
    start: answer.start,
    end: answer.end + added.length,
    suggestions: answer.suggestions
      .filter((each) => place(each) >= 0 && each.text.length > word.length)
      .sort((a, b) => Math.sign(place(a)) - Math.sign(place(b))),
    problem: answer.problem && answer.problem.end < answer.start ? answer.problem : null,
  };
}
