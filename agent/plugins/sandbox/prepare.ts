import { linkProblems, entriesOf } from "../../../shared/plugins/imports.ts";
import { BadModule, Reader } from "../../../shared/plugins/wasm/bytes.ts";
import { engine, type CompiledModule } from "../../../shared/plugins/wasm/engine.ts";
import { OP } from "../../../shared/plugins/wasm/instructions.ts";
import {
  countLocals,
  readLayout,
  type Import,
  type Layout,
  type Size,
} from "../../../shared/plugins/wasm/layout.ts";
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
  /** The entries before which `_start` must run. */
  needMain: ReadonlySet<number>;
  names: readonly string[];
  /** It is there if the module was prepared for profiling. */
  allocators: ReadonlySet<number> | undefined;
}>;

/** The function that another calls before it does anything else. */
function firstCall({ bodies, functions }: Layout, index: number): number | undefined {
  const body = bodies[index - (functions.length - bodies.length)];
  if (!body) return undefined;
  const reader = new Reader(body);
  countLocals(reader);
  return reader.byte() === OP.call ? reader.u32() : undefined;
}

/** LLVM's linker may wrap each export of a command in a call of the constructors, which must not run twice. */
function entriesThatNeedMain(layout: Layout, entries: ReadonlyMap<string, number>): Set<number> {
  const main = entries.get("_start");
  if (main === undefined) return new Set();
  const constructors = firstCall(layout, main);
  const setsItselfUp = (index: number): boolean =>
    constructors !== undefined && firstCall(layout, index) === constructors;
  return new Set([...entries.values()].filter((index) => index !== main && !setsItselfUp(index)));
}

export function prepare(bytes: Uint8Array, isProfiled: boolean): Prepared {
  const layout = readLayout(bytes);
  const problems = linkProblems(layout);
  if (problems.length > 0) throw new BadModule(problems.slice(0, 10).join("; "));
  const entries = entriesOf(layout);
  const names = functionNames(layout);
  const allocators = isProfiled ? findAllocators(layout, names) : undefined;
  return {
    compiled: new engine.Module(rewrite(layout, allocators)),
    sizeBytes: bytes.length,
    imports: layout.imports.filter(({ kind }) => kind === "function"),
    memory: layout.memory ?? { initial: 0, maximum: 0 },
    entries,
    needMain: entriesThatNeedMain(layout, entries),
    start: layout.start,
    names,
    allocators: allocators && new Set(allocators.keys()),
  };
}
