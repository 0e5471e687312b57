import { hash } from "node:crypto";
import type { z } from "zod";
import { RookeryError, formatBytes, invalid, messageOf } from "../contracts/errors.ts";
import { configSchema, type ConfigSchema } from "../contracts/plugin-config.ts";
import { MAX_BUNDLE_BYTES, MAX_MODULE_BYTES } from "../contracts/plugin-release.ts";
import { parse } from "../contracts/validation.ts";
import { assertBounded } from "../document-bounds.ts";
import { decodeText } from "../text-file.ts";
import { importProblems } from "./imports.ts";
import { MAX_MANIFEST_BYTES, displayContract, readManifest, type Manifest } from "./manifest.ts";
import { listZip, type ZipEntry } from "./zip.ts";

const MAX_JSON_BYTES = 256 * 1024;

/** All that a bundle may hold, with the most bytes that each may unpack to. */
export const BUNDLE_FILES = {
  "plugin.yaml": MAX_MANIFEST_BYTES,
  "plugin.wasm": MAX_MODULE_BYTES,
  "config.schema.json": MAX_JSON_BYTES,
  "display_contract.json": MAX_JSON_BYTES,
} as const;
export type BundleFile = keyof typeof BUNDLE_FILES;
export type BundleFiles = Partial<Record<BundleFile, Uint8Array>>;

export type Bundle = Readonly<{
  manifest: Manifest;
  manifestText: string;
  module: Uint8Array;
  moduleSha256: string;
  schema: ConfigSchema;
  /** The kinds that the display contract lets through; null for all. */
  widgets: string[] | null;
}>;

export function isBundleFile(name: string): name is BundleFile {
  return Object.hasOwn(BUNDLE_FILES, name);
}

function entryProblem({ name, kind }: ZipEntry, entries: readonly ZipEntry[]): string | undefined {
  if (name.includes("\\")) return "has a backslash in its name";
  if (/^(\/|[a-z]:)/i.test(name)) return "is an absolute path";
  if (name.split("/").includes("..")) return "is a path that leads out of the bundle";
  if (kind === "link") return "is a symbolic link";
  if (!isBundleFile(name)) return `is not one of a bundle's files: ${Object.keys(BUNDLE_FILES).join(", ")}`;
  if (kind !== "file") return "is not a regular file";
  return entries.filter((other) => other.name === name).length > 1 ? "is there more than once" : undefined;
}

const shown = (name: string): string => JSON.stringify(name.slice(0, 100));

function unpackBundle(zip: Uint8Array): BundleFiles {
  if (zip.length > MAX_BUNDLE_BYTES) {
    const limit = formatBytes(MAX_BUNDLE_BYTES);
    throw new RookeryError("too_large", `the bundle is larger than the limit of ${limit}`);
  }
  const entries = listZip(zip);
  const nested = entries.find(({ name }) => /^\w[^/\\:]*\/plugin\.yaml$/.test(name));
  if (nested && !entries.some(({ name }) => name === "plugin.yaml")) {
    const folder = shown(nested.name.replace(/\/.*/s, ""));
    const message = `the files are in the folder ${folder}, and must be at the zip's root; zip the files and not their folder`;
    throw new RookeryError("invalid", message);
  }
  for (const entry of entries) {
    const problem = entryProblem(entry, entries);
    if (problem) throw new RookeryError("invalid", `the zip's entry ${shown(entry.name)} ${problem}`);
  }
  const files: BundleFiles = {};
  for (const { name, unpack } of entries) if (isBundleFile(name)) files[name] = unpack(BUNDLE_FILES[name]);
  return files;
}

/** Puts the file's name before each problem. */
function about<T>(file: BundleFile, read: () => T): T {
  try {
    return read();
  } catch (cause) {
    if (!(cause instanceof RookeryError)) throw cause;
    if (!cause.details.problems) throw new RookeryError(cause.code, `${file}: ${cause.message}`, { cause });
    throw invalid(
      cause.details.problems.map(({ field, message }) => ({
        field: field ? `${file}: ${field}` : file,
        message,
      })),
    );
  }
}

function readJson<T>(schema: z.ZodType<T>, bytes: Uint8Array | undefined): T {
  const text = bytes ? decodeText(bytes) : "{}";
  let document: unknown;
  try {
    document = JSON.parse(text, (key, value: unknown) => {
      const isStorable = (word: unknown): boolean =>
        typeof word !== "string" || (word.isWellFormed() && !word.includes("\0"));
      if (isStorable(key) && isStorable(value)) return value;
      throw new Error("a text holds NUL or half a surrogate pair");
    });
  } catch (cause) {
    throw new RookeryError("invalid", `not valid JSON: ${messageOf(cause).replace(/\s+/g, " ")}`, { cause });
  }
  assertBounded(document, Infinity);
  return parse(schema, document);
}

function needed(files: BundleFiles, name: BundleFile): Uint8Array {
  const bytes = files[name];
  if (!bytes) throw new RookeryError("invalid", `the bundle has no ${name}`);
  return bytes;
}

/** All but the module, which a build has yet to make from it. */
export function describeBundle(files: BundleFiles): Omit<Bundle, "module" | "moduleSha256"> {
  const source = needed(files, "plugin.yaml");
  const manifest = about("plugin.yaml", () => readManifest(source));
  const schema = about("config.schema.json", () => readJson(configSchema, files["config.schema.json"]));
  const contract = about("display_contract.json", () =>
    readJson(displayContract, files["display_contract.json"]),
  );
  const widgets = [contract.widgets, manifest.display_contract?.widgets].find((list) => list?.length);
  return { manifest, manifestText: decodeText(source), schema, widgets: widgets ?? null };
}

export function bundleOf(files: BundleFiles): Bundle {
  const described = describeBundle(files);
  const module = needed(files, "plugin.wasm");
  const problems = importProblems(module, described.manifest.entrypoint);
  if (problems.length > 0) throw invalid(problems.map((message) => ({ field: "plugin.wasm", message })));
  return { ...described, module, moduleSha256: hash("sha256", module) };
}

/** Throws an error that names the cause, unless this host can run what the zip holds. */
export function readBundle(zip: Uint8Array): Bundle {
  return bundleOf(unpackBundle(zip));
}
