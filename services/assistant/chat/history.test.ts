import { MAX_HISTORY_LENGTH, historyOf } from "./history.ts";

const answered = (question: string, answer = "a") => ({ status: "answered" as const, question, answer });
const textsOf = (turns: Parameters<typeof historyOf>[0]) => historyOf(turns).map(({ text }) => text);

test("only turns that were answered are recalled, in order", () => {
  const turns = [answered("1"), { ...answered("2"), status: "cancelled" as const }, answered("3", "b")];
  expect(textsOf(turns)).toEqual(["1", "a", "3", "b"]);
});

test("the oldest go first, and leave no gap", () => {
  const third = "x".repeat(MAX_HISTORY_LENGTH / 3);
  const turns = [answered("1"), answered("2", third), answered("3", third), answered("4", third)];
  expect(textsOf(turns)).toEqual(["3", third, "4", third]);
});

test("a long answer is cut between lines", () => {
  const [, text] = textsOf([answered("1", "switch-in-the-hall\n".repeat(5000))]);
  expect(text).toMatch(/^(switch-in-the-hall\n){600,}\[the rest is left out\]$/);
  expect(text!.length).toBeLessThan(MAX_HISTORY_LENGTH);
});
