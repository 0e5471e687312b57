import { expect, test } from "@jest/globals";
import { renderToStaticMarkup } from "react-dom/server";
import Markdown from "./markdown.ts";

const htmlOf = (text: string) =>
  renderToStaticMarkup(Markdown({ text })).replace(/^<div[^>]*>|<\/div>$/g, "");

test.each([
  ["# A\n**b** `<c>` &amp;", "<h4>A</h4><p><strong>b</strong> <code>&lt;c&gt;</code> &amp;</p>"],
  ["3. a\n4. b", '<ol start="3"><li>a</li><li>b</li></ol>'],
  ["<img src=x onerror=alert(1)>", "<p>&lt;img src=x onerror=alert(1)&gt;</p>"],
  ["[a](javascript:alert(1))", "<p>[a](javascript:alert(1))</p>"],
  [
    "[a](/api/session) [b](//example.com) [c]()",
    "<p>[a](/api/session) [b](//example.com) <span>c</span></p>",
  ],
  ["![a](data:image/png;base64,AA)", "<p>![a](data:image/png;base64,AA)</p>"],
  [
    "![a](https://example.com/a)",
    '<p>!<a href="https://example.com/a" title="https://example.com/a" class="link" target="_blank" rel="noreferrer">a</a></p>',
  ],
])("%j", (text, want) => {
  expect(htmlOf(text)).toBe(want);
});

test("a row of stars nests only so deep, and keeps its text", () => {
  const stars = "*".repeat(4000);
  expect(htmlOf(`${stars}a${stars}`)).toBe(`<p>${"<strong>".repeat(31)}a${"</strong>".repeat(31)}</p>`);
});

test.each([
  "[a](https://example.com/?q=secret)",
  "![a](https://example.com/a.png)",
  "<https://example.com/a>",
  "https://example.com/a",
  "[a]\n\n[a]: https://example.com/a",
  '<a href="https://example.com/a">a</a>',
])("without links, %j stays text", (text) => {
  const html = renderToStaticMarkup(Markdown({ text, links: false }));
  expect(html.match(/<\w+/g)?.filter((tag) => tag !== "<div" && tag !== "<p")).toEqual([]);
  expect(html).toContain("https://example.com/");
});
