import { escapeVariables, substituteVariables } from "./variables.ts";

const env = { A: "one", EMPTY: "", NESTED: "${A} $&" };

test.each([
  { text: "${A}:${A}", want: "one:one" },
  { text: "[${EMPTY}]", want: "[]" },
  { text: "${NESTED}", want: "${A} $&" },
  { text: "$${A}", want: "${A}" },
  { text: "$A $$ ^a$", want: "$A $$ ^a$" },
])("$text becomes $want", ({ text, want }) => {
  expect(substituteVariables({ a: [text, 1, null] }, env)).toEqual({ a: [want, 1, null] });
});

test.each([
  { text: "${ABSENT}", want: "a[0].b: the environment variable ABSENT is not set" },
  { text: "${toString}", want: "a[0].b: the environment variable toString is not set" },
  { text: "${A:-default}", want: "a[0].b: expected ${NAME}" },
  { text: "${A", want: "a[0].b: expected ${NAME}" },
])("$text is refused", ({ text, want }) => {
  expect(() => substituteVariables({ a: [{ b: text }] }, env)).toThrow(want);
});

test.each(["${A}", "$${A}", "$$${A}", "${", "${${A}}"])("%s survives an export and an apply", (text) => {
  expect(substituteVariables(escapeVariables([text]), env)).toEqual([text]);
});
