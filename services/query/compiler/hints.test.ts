import { expect, test } from "@jest/globals";
import { compile } from "./compile.ts";

test.each([
  ["hostname:sw*", ["`hostname:sw*` at column 12: * stands for itself; the wildcard is %"]],
  ["hostname:!sw", ["`hostname:!sw` at column 12: to negate a filter, put the ! before its field"]],
  ["hostname:a,b", ["`hostname:a,b` at column 12: a list needs brackets, as in (a,b)"]],
  ['hostname:(a,b) name:"Bern, north" model:x%*', []],
])("%s", (filters, hints) => {
  expect(compile(`in:devices ${filters}`, { tenant: "t", now: 0 }).hints).toEqual(hints);
});
