import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { PERMISSIONS } from "../../../shared/contracts/access.ts";
import { PACKAGE_ROOT } from "../../../shared/package-root.ts";
import { compile } from "../../query/compiler/compile.ts";
import { TOOLS, describeTools } from "./toolbox.ts";

const described = describeTools({ permissions: PERMISSIONS });

test("all descriptions together leave a small model room to work", () => {
  expect(JSON.stringify(described).length).toBeLessThan(6000);
});

test.each(described)("each argument of $name has a plain type, a description and valid examples", (tool) => {
  const { shape } = TOOLS.find(({ name }) => name === tool.name)!.input as any;
  for (const [name, property] of Object.entries<any>(tool.input_schema.properties as object)) {
    expect(property).toMatchObject({ type: expect.any(String), description: expect.any(String) });
    for (const example of property.examples ?? [])
      expect(shape[name].safeParse(example).error).toBeUndefined();
  }
});

test("the queries that descriptions give as examples compile without a warning", () => {
  const examples = described.flatMap(({ description }) => description.match(/^in:.*/gm) ?? []);
  expect(examples.length).toBeGreaterThan(5);
  expect(examples.flatMap((query) => compile(query, { tenant: "t", now: Date.now() }).warnings)).toEqual([]);
});

test("the manual has each tool with its arguments", () => {
  const rows = readFileSync(join(PACKAGE_ROOT, "docs/mcp.md"), "utf8").matchAll(
    /^\| `(\w+_\w+)` +\|(.+?)\|/gm,
  );
  const listed = [...rows].map(([, name, cell]) => [name, ...(cell!.match(/\w+(?=`)/g) ?? [])]);
  expect(listed.slice(0, described.length)).toEqual(
    described.map(({ name, input_schema }) => [name, ...Object.keys(input_schema.properties as object)]),
  );
});
