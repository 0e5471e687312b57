import { readFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { RookeryError } from "../../shared/contracts/errors.ts";
import type { ConfigSchema } from "../../shared/contracts/plugin-config.ts";
import { PACKAGE_ROOT } from "../../shared/package-root.ts";
import { configClass } from "./config-class.ts";

export const ENTRY_FILE = "src/index.ts";
export const SDK_DIR = join(PACKAGE_ROOT, "sdk");

/** A library that is on no disk, so that no path of this machine gets into a module. */
const LIBRARY = "rookery:library";
const BUILTINS = "rookery/sdk/host/builtins";
const BROWSER_BINDINGS = "bindings/dom.ts";

const ARGUMENTS = [
  ENTRY_FILE,
  "--outFile=plugin.wasm",
  `--lib=${LIBRARY}`,
  ...["abort", "trace", "seed"].map((name) => `--use=${name}=~lib/${BUILTINS}/${name}`),
  // Keeps the functions' names for profiles. A higher level would inline most of them away.
  "--debug",
  "--optimizeLevel=1",
  // The collector first runs when half of the free memory is used, which a short run does not reach.
  "--runtime=incremental",
  "--initialMemory=2",
  // It would colour its errors wherever the variable CI is set.
  "--noColors",
];

/** Named apart and typed here, as its own types redeclare globals such as `Array.at` for the whole project. */
const COMPILER = "assemblyscript/asc" as string;
type Output = Readonly<{ write: (chunk: Uint8Array | string) => void }>;
type Compiler = Readonly<{
  main: (
    args: string[],
    host: Readonly<{
      stdout: Output;
      stderr: Output;
      readFile: (name: string, base: string) => Promise<string | null>;
      listFiles: () => string[];
      writeFile: (name: string, content: Uint8Array | string) => void;
    }>,
  ) => Promise<Readonly<{ error: Error | null }>>;
}>;

const textOf = (path: string): Promise<string | null> => readFile(path, "utf8").catch(() => null);

/** Compiles an SDK project. The compiler's warnings go to standard error, and its errors are thrown. */
export async function compile(dir: string, schema: ConfigSchema): Promise<Uint8Array> {
  // It takes a second to load, which a plugin that is already compiled need not wait for.
  const { main } = (await import(COMPILER)) as Compiler;

  async function read(name: string, base: string): Promise<string | null> {
    // This keeps asconfig.json out, whose transforms would run outside the sandbox.
    if (!name.endsWith(".ts")) return null;
    if (base !== LIBRARY) return textOf(resolve(base, name));
    if (name === "rookery/config.ts") return configClass(schema);
    if (name === BROWSER_BINDINGS) return textOf(join(SDK_DIR, "host/dom.ts"));
    return name.startsWith("rookery/sdk/") ? textOf(join(SDK_DIR, name.slice("rookery/sdk/".length))) : null;
  }

  const modules: Uint8Array[] = [];
  let said = "";
  const output = { write: (chunk: Uint8Array | string): void => void (said += String(chunk)) };
  const { error } = await main([...ARGUMENTS, `--baseDir=${resolve(dir)}`], {
    stdout: output,
    stderr: output,
    readFile: read,
    listFiles: () => [BROWSER_BINDINGS, `${BUILTINS}.ts`],
    writeFile(_, content) {
      if (typeof content !== "string") modules.push(content);
    },
  });
  const [module] = modules;
  if (error || !module) {
    throw new RookeryError(
      "invalid",
      `the plugin does not compile:\n${said.trim() || (error?.message ?? "")}`,
    );
  }
  process.stderr.write(said);
  return module;
}
