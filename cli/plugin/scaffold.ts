import { mkdir, readFile, readdir, writeFile } from "node:fs/promises";
import { basename, join, resolve } from "node:path";
import { dump } from "js-yaml";
import { RookeryError } from "../../shared/contracts/errors.ts";
import { validate } from "../../shared/contracts/validation.ts";
import { PACKAGE_ROOT } from "../../shared/package-root.ts";
import { describeBundle } from "../../shared/plugins/bundle.ts";
import { pluginId } from "../../shared/plugins/manifest.ts";
import { ENTRY_FILE } from "./compile.ts";
import { EDITOR_DIR, TSCONFIG, writeEditorFiles } from "./editor.ts";

export const OUTPUT_DIR = "dist";

/** Copies the example `TEMPLATE-checker` into a folder that is new or empty, under the folder's name. */
export async function scaffold(dir: string, template: string): Promise<void> {
  const id = validate(pluginId, basename(resolve(dir)));
  if (!id.ok) {
    const accepted = id.problems[0]?.message ?? "";
    throw new RookeryError("invalid", `the folder's name becomes the plugin's id, which ${accepted}`);
  }
  const example = (name: string): Promise<string> =>
    readFile(join(PACKAGE_ROOT, "examples/plugins", `${template}-checker`, name), "utf8");
  const manifest = (await example("plugin.yaml"))
    .replace(/^id: .*\nname: .*\n/, dump({ id: id.value, name: id.value }, { lineWidth: -1 }))
    .replace(/^version: .*/m, "version: 0.1.0");
  const schema = await example("config.schema.json");
  const files = {
    "plugin.yaml": manifest,
    "config.schema.json": schema,
    [ENTRY_FILE]: await example(ENTRY_FILE),
    "tsconfig.json": `${JSON.stringify(TSCONFIG, null, 2)}\n`,
    ".gitignore": `/${OUTPUT_DIR}/\n/${EDITOR_DIR}/\n`,
  };

  await mkdir(dir, { recursive: true });
  if ((await readdir(dir)).some((name) => name !== ".git")) {
    throw new RookeryError("conflict", `${dir} is not empty; name a new folder`);
  }
  await mkdir(join(dir, "src"));
  for (const [name, content] of Object.entries(files))
    await writeFile(join(dir, name), content, { flag: "wx" });
  const described = { "plugin.yaml": Buffer.from(manifest), "config.schema.json": Buffer.from(schema) };
  await writeEditorFiles(dir, describeBundle(described).schema);
}
