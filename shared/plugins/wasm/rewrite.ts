import { sum } from "../../collections.ts";
import { Additions, HOOKS, HOOK_MODULE, HOOK_NAMES } from "./additions.ts";
import { Reader, Writer } from "./bytes.ts";
import { OP, VALUE_TYPES, type ValueType } from "./instructions.ts";
import { FUNCTION_TYPE, KINDS, MODULE_LIMITS, PREAMBLE, SECTION } from "./layout.ts";
import type { Layout, Reference, Signature } from "./layout.ts";
import { meterCode } from "./meter-code.ts";

const [FUNCTION, MEMORY] = [KINDS.indexOf("function"), KINDS.indexOf("memory")];
const [WITHOUT_MAXIMUM, WITH_MAXIMUM, MUTABLE] = [0, 1, 1];

function writeSignature(out: Writer, { params, results }: Signature): void {
  const writeType = (type: ValueType): Writer => out.byte(VALUE_TYPES[type]);
  out.byte(FUNCTION_TYPE).list(params, writeType).list(results, writeType);
}

/** Copies a section's list, says that it has `more` entries, and moves the functions that it names. */
function copyList(
  out: Writer,
  section: Uint8Array | undefined,
  more: number,
  moved: readonly Reference[],
): void {
  const reader = new Reader(section ?? Uint8Array.of(0));
  out.u32(reader.u32() + more);
  for (const { at, end, index } of moved) {
    out.bytes(reader.take(at - reader.at)).u32(index);
    reader.at = end;
  }
  out.bytes(reader.bytes.subarray(reader.at));
}

/** The memory is always imported, so that one compiled module serves under any grant. */
function writeImports(out: Writer, layout: Layout): void {
  const functions = layout.imports.filter(({ kind }) => kind === "function");
  out.u32(functions.length + HOOK_NAMES.length + 1);
  functions.forEach(({ module, name }, index) => {
    out.name(module).name(name).byte(FUNCTION);
    out.u32(layout.functions[index] ?? 0);
  });
  HOOK_NAMES.forEach((name, index) => {
    out.name(HOOK_MODULE).name(name).byte(FUNCTION);
    out.u32(layout.types.length + index);
  });
  out.name(HOOK_MODULE).name("memory").bytes([MEMORY, WITHOUT_MAXIMUM, 0]);
}

function writeTables(out: Writer, { tables }: Layout): void {
  const spare = MODULE_LIMITS.tableEntries - sum(tables.map(({ initial }) => initial));
  out.list(tables, ({ type, initial, maximum = Infinity }) => {
    out.byte(VALUE_TYPES[type]).byte(WITH_MAXIMUM).u32(initial);
    out.u32(Math.min(maximum, initial + Math.floor(spare / tables.length)));
  });
}

/**
 * Makes a module that counts fuel, has bounded tables, and imports its memory and the hooks. It must import only functions
 * and a memory. Each exported function is named by its original index, and so is the start function, which the host
 * must call: during instantiation it could not be suspended. With `allocators`, it is made for profiling.
 */
export function rewrite(layout: Layout, allocators?: ReadonlyMap<number, readonly number[]>): Uint8Array {
  const added = new Additions(layout);
  const functions = added.functions();
  const out = new Writer().bytes(PREAMBLE);
  const section = (id: number, write: () => void): void => out.byte(id).sized(write);
  const keep = (id: number): void => {
    const body = layout.sections.get(id);
    if (body) section(id, () => out.bytes(body));
  };
  const extend = (id: number, more: ((out: Writer) => void)[], references: readonly Reference[] = []): void =>
    section(id, () => {
      const moved = references.map((reference) => ({ ...reference, index: added.moved(reference.index) }));
      copyList(out, layout.sections.get(id), more.length, moved);
      for (const write of more) write(out);
    });

  const signatures = [...Object.values(HOOKS), ...functions.map(({ signature }) => signature)];
  extend(
    SECTION.type,
    signatures.map((signature) => () => writeSignature(out, signature)),
  );
  section(SECTION.import, () => writeImports(out, layout));
  extend(
    SECTION.function,
    functions.map((_, index) => () => out.u32(layout.types.length + HOOK_NAMES.length + index)),
  );
  section(SECTION.table, () => writeTables(out, layout));
  keep(SECTION.tag);
  const fuel = [VALUE_TYPES.i32, MUTABLE, OP.i32Const, 0, OP.end];
  extend(SECTION.global, [() => out.bytes(fuel)], layout.globalReferences);

  const exported = new Set(layout.exports.values());
  if (layout.start !== undefined) exported.add(layout.start);
  section(SECTION.export, () =>
    out.list([...exported], (index) => out.name(String(index)).byte(FUNCTION).u32(added.moved(index))),
  );
  extend(SECTION.element, [], layout.elementReferences);
  keep(SECTION.dataCount);

  section(SECTION.code, () => {
    out.u32(layout.bodies.length + functions.length);
    layout.bodies.forEach((body, index) => {
      const tracing = { isExact: !!allocators, sizeFactors: allocators?.get(added.imported + index) };
      out.sized(() => meterCode(body, out, added, tracing));
    });
    for (const { writeCode } of functions) {
      out.sized(() => {
        // It has no locals.
        writeCode(out.u32(0));
        out.byte(OP.end);
      });
    }
  });
  keep(SECTION.data);
  return out.finish();
}
