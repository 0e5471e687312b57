import { expect, test } from "@jest/globals";
import { narrowed } from "./narrowing.ts";

const offer = (...texts: string[]) => texts.map((text) => ({ text, about: "" }));
const asked = { query: "a:1 t b:2", position: 5 };
const answer = { start: 4, end: 5, suggestions: offer("status:", "time:", "target:"), problem: null };

test("more letters keep the suggestions that hold them, those that begin so first", () => {
  expect(narrowed(answer, asked, { query: "a:1 ta b:2", position: 6 })).toEqual({
    ...answer,
    end: 6,
    suggestions: offer("target:", "status:"),
  });
});

test.each([
  { name: "a colon", query: "a:1 t: b:2", position: 6 },
  { name: "a space", query: "a:1 t  b:2", position: 6 },
  { name: "a deletion", query: "a:1  b:2", position: 4 },
  { name: "a letter elsewhere", query: "a:1 t b:23", position: 10 },
  { name: "a moved caret", query: "a:1 t b:2", position: 3 },
])("after $name, nothing of the answer holds", (now) => {
  expect(narrowed(answer, asked, now)).toBeUndefined();
});
