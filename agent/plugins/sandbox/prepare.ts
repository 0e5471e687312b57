import { linkProblems, entriesOf } from "../../../shared/plugins/imports.ts";
import { BadModule } from "../../../shared/plugins/wasm/bytes.ts";
import { engine, type CompiledModule } from "../../../shared/plugins/wasm/engine.ts";
import { readLayout, type Import, type Size } from "../../../shared/plugins/wasm/layout.ts";
import { findAllocators, functionNames } from "../../../shared/plugins/wasm/names.ts";
import { rewrite } from "../../../shared/plugins/wasm/rewrite.ts";

/** A module that is ready to run. It can cross between threads, which then share its code. Indices are the original's. */
export type Prepared = Readonly<{
  compiled: CompiledModule;
  sizeBytes: number;
  /** Only the functions. */
  imports: readonly Import[];
  /** In pages. */
  memory: Size;
  entries: ReadonlyMap<string, number>;
  start: number | undefined;
  names: readonly string[];
  /** It is there if the module was prepared for profiling. */
  allocators: ReadonlySet<number> | undefined;
}>;

export function prepare(bytes: Uint8Array, isProfiled: boolean): Prepared {
  const layout = readLayout(bytes);
  const problems = linkProblems(layout);
  if (problems.length > 0) throw new BadModule(problems.slice(0, 10).join("; "));
  const names = functionNames(layout);
  const allocators = isProfiled ? findAllocators(layout, names) : undefined;
  return {
    compiled: new engine.Module(rewrite(layout, allocators)),
    sizeBytes: bytes.length,
    imports: layout.imports.filter(({ kind }) => kind === "function"),
    memory: layout.memory ?? { initial: 0, maximum: 0 },
    entries: entriesOf(layout),
    start: layout.start,
    names,
    allocators: allocators && new Set(allocators.keys()),
  };
}
