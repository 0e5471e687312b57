import { glob, mkdir, readFile, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import type { ConfigSchema } from "../../shared/contracts/plugin-config.ts";
import { SDK_DIR } from "./compile.ts";
import { configClass } from "./config-class.ts";

/** Only editors read it. A build always takes the SDK of the Rookery that runs it. */
export const EDITOR_DIR = ".rookery-sdk";

export const TSCONFIG = {
  compilerOptions: {
    target: "esnext",
    module: "preserve",
    strict: true,
    noLib: true,
    noEmit: true,
    skipLibCheck: true,
    experimentalDecorators: true,
    types: [],
    paths: { "rookery/*": [`./${EDITOR_DIR}/*`] },
  },
  files: [`${EDITOR_DIR}/assemblyscript.d.ts`],
  include: ["src"],
};

/** AssemblyScript lets a literal leave out the fields that have defaults, and TypeScript must be told so. */
function forTypeScript(source: string): string {
  const lenient = source.replace(/options: (\w+Options)/g, "options: { [Key in keyof $1]?: $1[Key] }");
  return `// @ts-nocheck\n${lenient}`;
}

/** Gives an editor the types of AssemblyScript, the SDK and the plugin's params, with nothing to install. */
export async function writeEditorFiles(dir: string, schema: ConfigSchema): Promise<void> {
  async function write(name: string, text: string): Promise<void> {
    const path = join(dir, EDITOR_DIR, name);
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, text);
  }
  const compiler = dirname(createRequire(import.meta.url).resolve("assemblyscript/package.json"));
  await write("assemblyscript.d.ts", await readFile(join(compiler, "std/assembly/index.d.ts"), "utf8"));
  await write("config.ts", configClass(schema));
  for await (const name of glob("**/*.ts", { cwd: SDK_DIR })) {
    await write(join("sdk", name), forTypeScript(await readFile(join(SDK_DIR, name), "utf8")));
  }
}
