import { zipSync, type Zippable } from "fflate";
import { BUNDLE_FILES, isBundleFile, type BundleFiles } from "../../shared/plugins/bundle.ts";

const UNIX = 3;
const REGULAR_FILE_MODE = 0o100644;

/** The same bytes for the same files. Node's zlib would not do: its output depends on its version and the CPU. */
export function pack(files: BundleFiles): Uint8Array {
  const entries: Zippable = {};
  for (const name of Object.keys(BUNDLE_FILES).filter(isBundleFile)) {
    if (files[name]) entries[name] = files[name];
  }
  // A zip holds local time, so a date made in local time is the same in every zone.
  const mtime = new Date(2000, 0, 1, 12);
  return zipSync(entries, { level: 9, mtime, os: UNIX, attrs: REGULAR_FILE_MODE * 0x10000 });
}
