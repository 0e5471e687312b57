import MarkdownIt from "markdown-it";
import { createElement, type ReactNode } from "react";

/** Without these rules, HTML and images stay the text that they were written as. */
const OPTIONS = { html: false, linkify: false, maxNesting: 20 };
const parser = new MarkdownIt(OPTIONS).disable("image");
const linkless = new MarkdownIt(OPTIONS).disable(["image", "link", "autolink", "reference"]);
parser.validateLink = (url) => /^https?:\/\//i.test(url);

type Token = ReturnType<typeof parser.parse>[number];

const ELEMENTS = /^(?:p|ul|ol|li|blockquote|em|strong|s|a|h[1-6]|table|thead|tbody|tr|th|td)$/;
/** The parser's own limit does not count emphasis, which a row of stars nests thousands deep. */
const MAX_DEPTH = 32;

function elementOf(opening: Token, children: readonly ReactNode[]): ReactNode {
  const { tag } = opening;
  if (tag === "a") {
    const href = String(opening.attrGet("href"));
    // An empty destination never reaches `validateLink`.
    if (!parser.validateLink(href)) return createElement("span", null, ...children);
    return createElement(
      "a",
      { href, title: href, className: "link", target: "_blank", rel: "noreferrer" },
      ...children,
    );
  }
  // Its headings rank below the page's own.
  if (/^h\d$/.test(tag)) return createElement("h4", null, ...children);
  return createElement(tag, tag === "ol" ? { start: opening.attrGet("start") } : null, ...children);
}

function leafOf({ type, content }: Token): ReactNode {
  if (type === "code_inline") return createElement("code", null, content);
  if (type === "fence" || type === "code_block") return createElement("pre", null, content);
  if (type === "hr") return createElement("hr");
  if (type === "hardbreak") return createElement("br");
  return type === "softbreak" ? " " : content;
}

type Props = Readonly<{ text: string; links?: boolean }>;

/** As React's elements, and never as HTML. Only http and https make a link, and nothing is loaded. */
export default function Markdown({ text, links = true }: Props): ReactNode {
  const open: { token: Token; outer: ReactNode[] }[] = [];
  let children: ReactNode[] = [];
  let tooDeep = 0;
  for (const token of (links ? parser : linkless).parse(text, {}).flatMap((each) => each.children ?? each)) {
    if (token.nesting === 0) children.push(leafOf(token));
    else if (token.hidden || !ELEMENTS.test(token.tag)) continue;
    else if (tooDeep > 0 || (token.nesting === 1 && open.length === MAX_DEPTH)) tooDeep += token.nesting;
    else if (token.nesting === 1) {
      open.push({ token, outer: children });
      children = [];
    } else {
      const { token: opening = token, outer = [] } = open.pop() ?? {};
      outer.push(elementOf(opening, children));
      children = outer;
    }
  }
  return createElement("div", { className: "markdown" }, ...children);
}
