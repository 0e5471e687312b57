import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { PACKAGE_ROOT } from "../../../shared/package-root.ts";
import { compile } from "../compiler/compile.ts";
import { ENTITIES } from "./catalogue.ts";

const page = (name: string) => readFile(join(PACKAGE_ROOT, "docs", name), "utf8");
const repeated = (names: string[]) => names.filter((name, index) => names.indexOf(name) < index);
const warningsOf = (query: string) => compile(query, { tenant: "t", now: Date.now() }).warnings;

test("the examples of the manual compile without a warning", async () => {
  const examples = (await page("srql.md")).match(/^in:.*/gm) ?? [];
  expect(examples.length).toBeGreaterThan(5);
  expect(examples.flatMap(warningsOf)).toEqual([]);
});

test("no two entities share a name", () => {
  expect(repeated(ENTITIES.flatMap(({ name, aliases = [] }) => [name, ...aliases]))).toEqual([]);
});

test.each(ENTITIES)("in $name no name means two fields, and the examples have no warning", (entity) => {
  const names = Object.entries(entity.fields).flatMap(([name, { aliases = [] }]) => [name, ...aliases]);
  expect(repeated(names)).toEqual([]);
  expect(entity.examples.flatMap(warningsOf)).toEqual([]);
});
