/**
 * A test for `%` and `_` patterns, in any case. Each run between two `%` takes its leftmost place and is
 * never tried again, so no pattern costs more than its length times the text's.
 */
export function compilePattern(pattern: string): (text: string) => boolean {
  const runs = pattern
    .split("%")
    .map((run) => run.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&").replaceAll("_", "."));
  const searches = runs
    .map((run, index) => `${index === 0 ? "^" : ""}${run}${index === runs.length - 1 ? "$" : ""}`)
    .filter((source) => !["", "^", "$"].includes(source))
    .map((source) => new RegExp(source, "gisu"));

  return (text) => {
    let position = 0;
    for (const search of searches) {
      search.lastIndex = position;
      if (!search.test(text)) return false;
      position = search.lastIndex;
    }
    return true;
  };
}
