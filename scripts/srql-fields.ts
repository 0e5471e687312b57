// Writes docs/srql-fields.md from the catalogue: `node scripts/node.js scripts/srql-fields.ts`.
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { format } from "prettier";
import { fieldReference } from "../services/query/catalogue/reference.ts";
import { PACKAGE_ROOT } from "../shared/package-root.ts";

await writeFile(
  join(PACKAGE_ROOT, "docs/srql-fields.md"),
  await format(fieldReference(), { parser: "markdown" }),
);
