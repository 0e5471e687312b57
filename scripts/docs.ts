// `npm run docs` writes the pages that are generated from the code.
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { PACKAGE_ROOT } from "../shared/package-root.ts";
import { REFERENCES, render } from "./docs/references.ts";

for (const reference of REFERENCES)
  await writeFile(join(PACKAGE_ROOT, reference.path), await render(reference));
