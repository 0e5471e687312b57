import { statSync } from "node:fs";
import { MAX_BUNDLE_BYTES } from "../../shared/contracts/plugin-release.ts";
import { bundleOf, readBundle, type Bundle } from "../../shared/plugins/bundle.ts";
import { readInput, unreadable } from "../read-input.ts";
import { readProject, withModule } from "./project.ts";

export function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch (cause) {
    throw unreadable(path, cause);
  }
}

/** A zip, a folder with plugin.yaml and plugin.wasm, or an SDK project, which is compiled. Nothing is written. */
export async function openPlugin(dirOrZip: string): Promise<Bundle> {
  if (isFolder(dirOrZip)) return bundleOf(await withModule(dirOrZip, await readProject(dirOrZip)));
  return readBundle(await readInput(dirOrZip, MAX_BUNDLE_BYTES));
}
