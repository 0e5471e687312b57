import { BadModule } from "./wasm/bytes.ts";
import { readLayout, signatureOf, type Import, type Layout, type Signature } from "./wasm/layout.ts";
import { CAMERA_FUNCTIONS, HOST_SIGNATURES } from "./wasm/signatures.ts";

const HINTS: readonly (readonly [RegExp, string])[] = [
  [
    /^env\.(abort|trace|seed)$/,
    "AssemblyScript adds it by default; build with `rookery plugin build`, or replace it with asc's --use, as in `--use abort=`",
  ],
  [/^env\.(emit_telemetry|artifact_\w+)$/, "it is newer than the 0.1.4 level of ServiceRadar's SDK"],
  [/^(gojs|go)\./, "build for WASI, with GOOS=wasip1 or TinyGo's -target=wasip1"],
  [/^(__wbindgen|wbg\.)/, "wasm-bindgen needs a JavaScript host; build without it"],
  [/^wasi(_unstable\.|:)/, "only WASI preview 1 is offered"],
];

/** A name is the module's own text, of any length. */
function shown(name: string): string {
  return name.slice(0, 100).replace(/\p{Cc}/gu, "?");
}

function describe({ params, results }: Signature): string {
  return `(${params.slice(0, 12).join(", ")}) -> ${results.slice(0, 12).join(", ") || "nothing"}`;
}

function importProblem({ module, name, kind }: Import, found: Signature | undefined): string[] {
  const fullName = `${module}.${name}`;
  const isCamera = module === "env" && CAMERA_FUNCTIONS.includes(name);
  const wanted = isCamera ? found && { ...found, results: ["i32" as const] } : HOST_SIGNATURES.get(fullName);
  if (!found) return [`unknown import ${shown(fullName)}: the host offers no ${kind}`];
  if (!wanted) {
    const hint = HINTS.find(([pattern]) => pattern.test(fullName))?.[1];
    return [`unknown import ${shown(fullName)}${hint ? `: ${hint}` : ""}`];
  }
  if (describe(found) === describe(wanted)) return [];
  return [`the import ${fullName} must have the signature ${describe(wanted)}, not ${describe(found)}`];
}

export function linkProblems(layout: Layout): string[] {
  let functions = 0;
  return layout.imports
    .filter(({ kind }) => kind !== "memory")
    .flatMap((entry) =>
      importProblem(entry, entry.kind === "function" ? signatureOf(layout, functions++) : undefined),
    );
}

/** The exports that the host can call, which are the functions without parameters. */
export function entriesOf(layout: Layout): Map<string, number> {
  return new Map([...layout.exports].filter(([, index]) => signatureOf(layout, index).params.length === 0));
}

export function missingEntrypoint(entries: ReadonlyMap<string, number>, entrypoint: string): string {
  const others = [...entries.keys()].slice(0, 10).map(shown).join(", ");
  const missing = `the entrypoint ${shown(entrypoint)} is not exported as a function without parameters`;
  return others ? `${missing}; these are: ${others}` : missing;
}

/** Why this host cannot run the module; empty if it can. */
export function importProblems(bytes: Uint8Array, entrypoint: string): string[] {
  try {
    const layout = readLayout(bytes);
    const entries = entriesOf(layout);
    const problems = linkProblems(layout);
    return entries.has(entrypoint) ? problems : [...problems, missingEntrypoint(entries, entrypoint)];
  } catch (error) {
    if (error instanceof BadModule) return [error.message];
    throw error;
  }
}
