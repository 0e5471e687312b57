import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { PACKAGE_ROOT } from "../../shared/package-root.ts";
import { REFERENCES, render } from "./references.ts";

test.each(REFERENCES)("$path says what the code does; `npm run docs` writes it again", async (reference) => {
  expect(await readFile(join(PACKAGE_ROOT, reference.path), "utf8")).toBe(await render(reference));
});
