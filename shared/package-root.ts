import { existsSync, readFileSync } from "node:fs";
import { dirname, extname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { z } from "zod";

const thisFile = fileURLToPath(import.meta.url);
/** The checkout when the source runs, and dist/ when the build does. */
const codeRoot = dirname(dirname(thisFile));

export const PACKAGE_ROOT = existsSync(join(codeRoot, "package.json")) ? codeRoot : dirname(codeRoot);

export const VERSION = z
  .object({ version: z.string() })
  .parse(JSON.parse(readFileSync(join(PACKAGE_ROOT, "package.json"), "utf8"))).version;

/** The file to start for a module such as `cli/main`, in the same form as the code that is running. */
export function entryPoint(module: string): string {
  return join(codeRoot, module + extname(thisFile));
}
