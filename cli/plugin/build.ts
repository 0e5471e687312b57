import { hash } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { RookeryError } from "../../shared/contracts/errors.ts";
import { describeBundle, readBundle } from "../../shared/plugins/bundle.ts";
import { bundleWarnings } from "../../shared/plugins/module-check.ts";
import { ENTRY_FILE } from "./compile.ts";
import { writeEditorFiles } from "./editor.ts";
import { isFolder } from "../read-input.ts";
import { pack } from "./pack.ts";
import { readProject, withModule } from "./project.ts";
import { OUTPUT_DIR } from "./scaffold.ts";

export type Built = Readonly<{ path: string; sha256: string; warnings: readonly string[] }>;

export async function build(dir: string): Promise<Built> {
  if (!isFolder(dir)) throw new RookeryError("invalid", `${dir} is a file; name the folder with plugin.yaml`);
  const files = await readProject(dir);
  // Before compiling, since the editor's help is needed most when that fails.
  if (existsSync(join(dir, ENTRY_FILE)) && existsSync(join(dir, "tsconfig.json"))) {
    await writeEditorFiles(dir, describeBundle(files).schema);
  }
  const zip = pack(await withModule(dir, files));
  const bundle = readBundle(zip);
  const name = `${bundle.manifest.id}-${bundle.manifest.version}.zip`;
  const path = join(dir, OUTPUT_DIR, name);
  const sha256 = hash("sha256", zip);
  await mkdir(join(dir, OUTPUT_DIR), { recursive: true });
  await writeFile(path, zip);
  await writeFile(`${path}.sha256`, `${sha256}  ${name}\n`);
  return { path, sha256, warnings: bundleWarnings(bundle) };
}
