import { parseDocument } from "./documents.ts";

const TEXT = "# note\nname: Zürich 🦜\nbody: |\n  one\n  two\n";
const utf16 = (text: string) => Buffer.from(text, "utf16le");
const yaml = (text: string) => parseDocument(Buffer.from(text), "yaml");
const list = (length: number) => `[${Array(length).fill(1).join()}]`;
const nested = (depth: number) => "[".repeat(depth) + "]".repeat(depth);

test.each([
  { name: "UTF-8", bytes: Buffer.from(TEXT) },
  { name: "UTF-8 with a byte-order mark", bytes: Buffer.from(`\ufeff${TEXT}`) },
  { name: "CRLF", bytes: Buffer.from(TEXT.replaceAll("\n", "\r\n")) },
  { name: "UTF-16LE", bytes: utf16(`\ufeff${TEXT}`) },
  { name: "UTF-16BE", bytes: utf16(`\ufeff${TEXT}`).swap16() },
  { name: "UTF-16LE without a mark", bytes: utf16(TEXT) },
  { name: "UTF-16BE without a mark", bytes: utf16(TEXT).swap16() },
  { name: "document markers", bytes: Buffer.from(`---\n${TEXT}---\n`) },
])("$name reads like a clean file", ({ bytes }) => {
  expect(parseDocument(bytes, "yaml")).toEqual({ name: "Zürich 🦜", body: "one\ntwo\n" });
});

test("words, dates and times stay text", () => {
  expect(yaml("[no, on, 2026-01-31, 12:30, ::1]")).toEqual(["no", "on", "2026-01-31", "12:30", "::1"]);
});

test("a code page is not guessed", () => {
  expect(() => parseDocument(Buffer.from(TEXT, "latin1"), "yaml")).toThrow("line 2 is not UTF-8 text");
});

test.each([
  { name: "a repeated key", text: "a: 1\na: 2", want: "not valid YAML at line 2, column 1: duplicated" },
  { name: "two documents", text: "a: 1\n---\nb: 2", want: "the file holds 2 YAML documents" },
  { name: "an unquoted variable", text: "- { a: ${A} }", want: 'quote a variable: "${NAME}"' },
  { name: "a pasted space", text: "- a:\u00a01\n  b: 2", want: "line 1 has a non-breaking" },
  { name: "the key __proto__", text: "a: { __proto__: 1 }", want: "__proto__ is not accepted as a key" },
  { name: "an alias of itself", text: "&a [*a]", want: "nests deeper than 32 levels" },
  { name: "deep nesting", text: nested(34), want: "nests deeper than 32 levels" },
  { name: "depth from aliases", text: `- &a ${nested(32)}\n- [*a]`, want: "nests deeper than 32 levels" },
  { name: "a long inner list", text: `a: [${list(1001)}]`, want: "nested list of more than 1000 entries" },
  { name: "a long inner list by alias", text: `a: &a ${list(1001)}\nb: [*a]`, want: "nested list of more" },
  {
    name: "a wide mapping",
    text: Array.from({ length: 1001 }, (_, index) => `k${index}: 1`).join("\n"),
    want: "mapping of more than 1000 entries",
  },
  {
    name: "a long text repeated by alias",
    text: `a: &a ${"x".repeat(10_000)}\nb: [${Array(210).fill("*a").join()}]`,
    want: "aliases expand it past 2 MiB",
  },
])("$name is refused", ({ text, want }) => {
  expect(() => yaml(text)).toThrow(want);
});

test.each([nested(33), `{"a": [${list(1000)}]}`, `{"a": ${list(5000)}}`])(
  "what is within bounds is read (%#)",
  (text) => {
    expect(yaml(text)).toEqual(JSON.parse(text));
  },
);

test.each(["json", "yaml"] as const)(
  "an error in %s does not quote the text, which may be a secret",
  (format) => {
    expect(() => parseDocument(Buffer.from('{"token": hush"hush'), format)).toThrow(/^not valid (?!.*hush)/s);
  },
);
