import { sum } from "../../collections.ts";
import { messageOf } from "../../contracts/errors.ts";
import { BadModule, Reader, malformed, unsupported } from "./bytes.ts";
import { engine } from "./engine.ts";
import {
  GC_TYPES,
  OP,
  THREADS,
  namesFunction,
  opensBlock,
  readInstruction,
  readValueType,
  type ValueType,
} from "./instructions.ts";

export const PREAMBLE = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
export const SECTION = {
  custom: 0,
  type: 1,
  import: 2,
  function: 3,
  table: 4,
  memory: 5,
  global: 6,
  export: 7,
  start: 8,
  element: 9,
  code: 10,
  data: 11,
  dataCount: 12,
  tag: 13,
} as const;
export const KINDS = ["function", "table", "memory", "global", "tag"] as const;
export const FUNCTION_TYPE = 0x60;

/** Each of these takes memory beside the linear one, in every instance or in the compiler. */
export const MODULE_LIMITS = {
  imports: 256,
  exports: 10_000,
  functions: 100_000,
  globals: 10_000,
  tables: 8,
  tableEntries: 100_000,
  tags: 100,
  tagValues: 8,
  functionBytes: 4 * 1024 * 1024,
  /** The compiler copies the state of every local at every block. */
  localsTimesBlocks: 20_000_000,
} as const;

export type Signature = Readonly<{ params: readonly ValueType[]; results: readonly ValueType[] }>;
export type Size = Readonly<{ initial: number; maximum: number | undefined }>;
export type Table = Size & Readonly<{ type: ValueType }>;
export type Import = Readonly<{ module: string; name: string; kind: (typeof KINDS)[number] }>;
/** Where a section names a function. */
export type Reference = Readonly<{ at: number; end: number; index: number }>;

export type Layout = Readonly<{
  sections: ReadonlyMap<number, Uint8Array>;
  types: readonly Signature[];
  imports: readonly Import[];
  /** The type of each function; the imported ones come first. */
  functions: readonly number[];
  bodies: readonly Uint8Array[];
  tables: readonly Table[];
  memory: Size | undefined;
  /** Only the functions. */
  exports: ReadonlyMap<string, number>;
  start: number | undefined;
  globals: number;
  globalReferences: readonly Reference[];
  elementReferences: readonly Reference[];
  nameSection: Uint8Array | undefined;
}>;

function readSections(bytes: Uint8Array): Pick<Layout, "sections" | "nameSection"> {
  const differsAt = PREAMBLE.findIndex((byte, at) => bytes[at] !== byte);
  if (differsAt >= 4) throw new BadModule("the module is not a core WebAssembly module; is it a component?");
  if (differsAt >= 0) throw new BadModule("the module is not WebAssembly");
  const reader = new Reader(bytes.subarray(PREAMBLE.length));
  const sections = new Map<number, Uint8Array>();
  let nameSection: Uint8Array | undefined;
  for (let count = 0; !reader.isDone; count++) {
    if (count === 1000) throw new BadModule("the module has more than 1000 sections");
    const [id, body] = [reader.byte(), new Reader(reader.sized())];
    if (id !== SECTION.custom) sections.set(id, body.bytes);
    else if (body.name() === "name") nameSection = body.bytes.subarray(body.at);
  }
  return { sections, nameSection };
}

function readSignature(reader: Reader): Signature {
  const form = reader.byte();
  if (form >= 0x4e && form < FUNCTION_TYPE) throw unsupported(GC_TYPES);
  if (form !== FUNCTION_TYPE) throw malformed("a type is unknown");
  const values = (): ValueType[] => reader.list("values in one signature", 1000, () => readValueType(reader));
  return { params: values(), results: values() };
}

function readSize(reader: Reader): Size {
  const flags = reader.byte();
  if (flags & 2) throw unsupported(THREADS);
  if (flags & 4) throw unsupported("64-bit addresses");
  return { initial: reader.u32(), maximum: flags & 1 ? reader.u32() : undefined };
}

function readTable(reader: Reader): Table {
  const hasInitialValue = reader.peek() === 0x40;
  if (hasInitialValue) throw unsupported(GC_TYPES);
  const type = readValueType(reader);
  if (type === "exnref") throw unsupported("a table of exceptions");
  return { type, ...readSize(reader) };
}

function readReference(reader: Reader): Reference {
  const [at, index] = [reader.at, reader.u32()];
  return { at, end: reader.at, index };
}

function readConstant(reader: Reader, references: Reference[]): void {
  for (let op = readInstruction(reader); op !== OP.end; op = readInstruction(reader)) {
    if (namesFunction(op)) references.push(readReference(reader));
  }
}

function readElements(reader: Reader, references: Reference[], room: number): number {
  const flags = reader.u32();
  const [isActive, holdsConstants] = [(flags & 1) === 0, (flags & 4) !== 0];
  if (isActive && flags & 2) reader.u32();
  if (isActive) readConstant(reader, references);
  if (flags & 3 && holdsConstants) readValueType(reader);
  else if (flags & 3) reader.byte();
  const count = reader.u32();
  if (count > room) throw tooManyEntries();
  for (let left = count; left > 0; left--) {
    if (holdsConstants) readConstant(reader, references);
    else references.push(readReference(reader));
  }
  return count;
}

function tooManyEntries(): BadModule {
  return new BadModule(`the module's tables have more than ${MODULE_LIMITS.tableEntries} entries`);
}

function checkTag(reader: Reader, types: readonly Signature[]): void {
  reader.byte();
  const values = types[reader.u32()]?.params ?? [];
  // Exceptions that hold exceptions make a list of any length.
  if (values.length > MODULE_LIMITS.tagValues || values.includes("exnref")) {
    throw unsupported(`an exception that carries another, or more than ${MODULE_LIMITS.tagValues} values`);
  }
}

/** Leaves the reader at the first instruction. */
export function countLocals(body: Reader): number {
  let locals = 0;
  for (let left = body.u32(); left > 0; left--) {
    locals += body.u32();
    readValueType(body);
  }
  return locals;
}

function checkBody(body: Uint8Array, params: number): void {
  const reader = new Reader(body);
  const locals = params + countLocals(reader);
  let blocks = 0;
  while (!reader.isDone) {
    const op = readInstruction(reader);
    if (namesFunction(op)) reader.skipNumber();
    else if (opensBlock(op)) blocks++;
  }
  if (body.length > MODULE_LIMITS.functionBytes || locals * blocks > MODULE_LIMITS.localsTimesBlocks) {
    const size = `${body.length} bytes, ${locals} locals, ${blocks} blocks`;
    throw new BadModule(
      `a function of the module is too large to compile (${size}); build with optimisation`,
    );
  }
}

function validate(bytes: Uint8Array): void {
  if (engine.validate(bytes)) return;
  try {
    // Only this gives the reason.
    new engine.Module(bytes);
  } catch (error) {
    throw malformed(messageOf(error).replace("WebAssembly.Module(): ", "").slice(0, 300));
  }
}

/** Throws `BadModule` unless the module is valid, within the limits, and uses only what can be bounded. */
export function readLayout(bytes: Uint8Array): Layout {
  const { sections, nameSection } = readSections(bytes);
  const list = <T>(id: number, what: string, limit: number, readItem: (reader: Reader) => T): T[] => {
    const reader = new Reader(sections.get(id) ?? Uint8Array.of(0));
    return reader.list(what, limit, () => readItem(reader));
  };
  const limits = MODULE_LIMITS;

  const types = list(SECTION.type, "types", limits.functions, readSignature);
  const importedFunctions: number[] = [];
  const memories = list(SECTION.memory, "memories", 100, readSize);
  const imports = list(SECTION.import, "imports", limits.imports, (reader): Import => {
    const [module, name, kind] = [reader.name(), reader.name(), KINDS[reader.byte()]];
    if (kind === undefined) throw malformed("an import is of an unknown kind");
    if (kind === "function") importedFunctions.push(reader.u32());
    else if (kind === "memory") memories.push(readSize(reader));
    else if (kind === "table") readTable(reader);
    else if (kind === "tag") checkTag(reader, types);
    else {
      readValueType(reader);
      reader.byte();
    }
    return { module, name, kind };
  });
  if (memories.length > 1) throw unsupported("more than one memory");

  const defined = list(SECTION.function, "functions", limits.functions, (reader) => reader.u32());
  const tables = list(SECTION.table, "tables", limits.tables, readTable);
  if (sum(tables.map(({ initial }) => initial)) > limits.tableEntries) throw tooManyEntries();
  list(SECTION.tag, "kinds of exception", limits.tags, (reader) => checkTag(reader, types));

  const globalReferences: Reference[] = [];
  const globals = list(SECTION.global, "globals", limits.globals, (reader) => {
    readValueType(reader);
    reader.byte();
    readConstant(reader, globalReferences);
  }).length;

  const exports = new Map<string, number>();
  list(SECTION.export, "exports", limits.exports, (reader) => {
    const [name, kind, index] = [reader.name(), KINDS[reader.byte()], reader.u32()];
    if (kind === "function") exports.set(name, index);
  });

  const elementReferences: Reference[] = [];
  let room: number = limits.tableEntries;
  list(SECTION.element, "element segments", limits.tableEntries, (reader) => {
    room -= readElements(reader, elementReferences, room);
  });

  const bodies = list(SECTION.code, "functions", limits.functions, (reader) => reader.sized());
  bodies.forEach((body, index) => checkBody(body, types[defined[index] ?? -1]?.params.length ?? 0));

  // Every index in a valid module is in range, so it cannot name anything that rewriting adds.
  validate(bytes);
  const startSection = sections.get(SECTION.start);
  return {
    sections,
    types,
    imports,
    functions: [...importedFunctions, ...defined],
    bodies,
    tables,
    memory: memories[0],
    exports,
    start: startSection && new Reader(startSection).u32(),
    globals,
    globalReferences,
    elementReferences,
    nameSection,
  };
}

export function signatureOf(layout: Layout, index: number): Signature {
  const signature = layout.types[layout.functions[index] ?? -1];
  if (!signature) throw malformed(`it has no function ${index}`);
  return signature;
}
