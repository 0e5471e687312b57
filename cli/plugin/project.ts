import { existsSync } from "node:fs";
import { join } from "node:path";
import { RookeryError } from "../../shared/contracts/errors.ts";
import { BUNDLE_FILES, describeBundle, isBundleFile, type BundleFiles } from "../../shared/plugins/bundle.ts";
import { readInput } from "../read-input.ts";
import { ENTRY_FILE, compile } from "./compile.ts";

/** Those of a bundle's files that the folder has. */
export async function readProject(dir: string): Promise<BundleFiles> {
  const files: BundleFiles = {};
  for (const name of Object.keys(BUNDLE_FILES).filter(isBundleFile)) {
    const path = join(dir, name);
    if (existsSync(path)) files[name] = await readInput(path, BUNDLE_FILES[name]);
  }
  if (!files["plugin.yaml"]) {
    throw new RookeryError("invalid", `${dir} has no plugin.yaml; \`rookery plugin new\` starts a plugin`);
  }
  return files;
}

/** An SDK project is compiled for its module. */
export async function withModule(dir: string, files: BundleFiles): Promise<BundleFiles> {
  const hasSource = existsSync(join(dir, ENTRY_FILE));
  // Taking either of the two could ship an old module without a word.
  if (hasSource && files["plugin.wasm"]) {
    throw new RookeryError("invalid", `${dir} has both ${ENTRY_FILE} and plugin.wasm; remove one`);
  }
  if (!hasSource && !files["plugin.wasm"]) {
    throw new RookeryError("invalid", `${dir} has neither ${ENTRY_FILE} to compile nor a plugin.wasm`);
  }
  return hasSource ? { ...files, "plugin.wasm": await compile(dir, describeBundle(files).schema) } : files;
}
