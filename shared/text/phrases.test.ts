import fc from "fast-check";
import { findSecrets } from "./find-secrets.ts";
import { Phrases } from "./phrases.ts";
import { fold, readingsOf } from "./readings.ts";

const found = (phrases: string[], text: string) =>
  new Phrases(phrases).find(text).map(({ start, end }) => text.slice(start, end));

test.each([
  {
    name: "the longest of those that start alike",
    phrases: ["core-1", "core-10", "core"],
    text: "core-10 core-2",
    want: ["core-10", "core"],
  },
  {
    name: "a word only between letters' ends",
    phrases: ["gate"],
    text: "gateway tailgate gate-2",
    want: ["gate"],
  },
  { name: "a distinct one anywhere", phrases: ["core-1"], text: "xcore-1y", want: ["core-1"] },
  { name: "a number only by itself", phrases: ["12"], text: "12:30 2012 1.12 at 12.", want: ["12"] },
  {
    name: "a word of a script without spaces",
    phrases: ["東京", "gate"],
    text: "は東京とgateです",
    want: ["東京", "gate"],
  },
  { name: "nothing of none", phrases: [""], text: "text", want: [] },
])("finds $name", ({ phrases, text, want }) => {
  expect(found(phrases, text)).toEqual(want);
});

test("finds what a search for each phrase at each place finds", () => {
  const of = (minLength: number, maxLength: number) =>
    fc.string({ unit: fc.constantFrom("a", "b"), minLength, maxLength });
  const property = fc.property(
    fc.array(of(8, 11), { maxLength: 200, size: "max" }),
    of(30, 60),
    (phrases, text) => {
      const longestFirst = phrases.toSorted((a, b) => b.length - a.length);
      const want = Array.from(text).flatMap(
        (_, at) => longestFirst.find((each) => text.startsWith(each, at)) ?? [],
      );
      expect(found(phrases, text)).toEqual(want);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test.each([
  ["KÖLN", "ko\u0308ln"],
  ["STRASSE", "straße"],
  ["ΟΔΟΣ", "οδος"],
  ["ｃｏｒｅ－１", "co\u200bre-1"],
])("%s and %s fold to the same", (a, b) => {
  expect(fold(a)).toBe(fold(b));
});

test.each([
  ["JSON", String.raw`"K\u00f6ln"`, String.raw`K\u00f6ln`],
  ["JSON within JSON", String.raw`ß\\n\"K\\u00f6ln\"`, String.raw`K\\u00f6ln`],
  ["a URL", "/é?at=%20K%C3%B6ln%20", "K%C3%B6ln"],
])("a span in %s leads back to the original", (_, original, want) => {
  const { text, inOriginal } = readingsOf(original).at(-1)!;
  const at = text.indexOf(fold("köln"));
  const { start, end } = inOriginal({ start: at, end: at + fold("köln").length });
  expect(original.slice(start, end)).toBe(want);
});

test.each([
  ["as it is", 'p@ss "wörd" 1'],
  ["in capitals", 'P@SS "WÖRD" 1'],
  ["in JSON", String.raw`p@ss \"w\u00f6rd\" 1`],
  ["in a URL", encodeURIComponent('p@ss "wörd" 1')],
  ["in base64", Buffer.from('p@ss "wörd" 1').toString("base64url")],
  ["as a line of a key", "MIIEvQIBADANBgkqhkiG9w0B"],
])("a secret is found %s", (_, form) => {
  const secrets = [
    'p@ss "wörd" 1',
    "-----BEGIN X-----\nMIIEvQIBADANBgkqhkiG9w0B\nAQEFAASC\n-----END X-----",
    " ",
  ];
  const places = findSecrets(secrets, ["nothing here", `use ${form} now`]);
  expect(places).toContainEqual({ index: 1, start: 4, end: 4 + form.length });
  expect(places.filter(({ index }) => index === 0)).toEqual([]);
});
