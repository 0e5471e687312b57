import { MAX_BUNDLE_BYTES } from "../../shared/contracts/plugin-release.ts";
import { bundleOf, readBundle, type Bundle } from "../../shared/plugins/bundle.ts";
import { isFolder, readInput } from "../read-input.ts";
import { readProject, withModule } from "./project.ts";

/** A zip, a folder with plugin.yaml and plugin.wasm, or an SDK project, which is compiled. Nothing is written. */
export async function openPlugin(dirOrZip: string): Promise<Bundle> {
  if (isFolder(dirOrZip)) return bundleOf(await withModule(dirOrZip, await readProject(dirOrZip)));
  return readBundle(await readInput(dirOrZip, MAX_BUNDLE_BYTES));
}
