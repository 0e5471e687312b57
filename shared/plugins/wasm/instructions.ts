import { malformed, unsupported, type Reader } from "./bytes.ts";

export const VALUE_TYPES = {
  i32: 0x7f,
  i64: 0x7e,
  f32: 0x7d,
  f64: 0x7c,
  v128: 0x7b,
  funcref: 0x70,
  externref: 0x6f,
  exnref: 0x69,
} as const;
export type ValueType = keyof typeof VALUE_TYPES;

/** Those with a prefix have it in their high byte. */
export const OP = {
  unreachable: 0x00,
  block: 0x02,
  loop: 0x03,
  if: 0x04,
  else: 0x05,
  try: 0x06,
  catch: 0x07,
  throw: 0x08,
  rethrow: 0x09,
  throwRef: 0x0a,
  end: 0x0b,
  br: 0x0c,
  brIf: 0x0d,
  brTable: 0x0e,
  return: 0x0f,
  call: 0x10,
  callIndirect: 0x11,
  returnCall: 0x12,
  returnCallIndirect: 0x13,
  delegate: 0x18,
  catchAll: 0x19,
  drop: 0x1a,
  select: 0x1b,
  selectTyped: 0x1c,
  tryTable: 0x1f,
  localGet: 0x20,
  globalGet: 0x23,
  globalSet: 0x24,
  memorySize: 0x3f,
  memoryGrow: 0x40,
  i32Const: 0x41,
  i64Const: 0x42,
  f32Const: 0x43,
  f64Const: 0x44,
  i32Eqz: 0x45,
  i32LeS: 0x4c,
  i32Sub: 0x6b,
  i32ShrU: 0x76,
  refNull: 0xd0,
  refIsNull: 0xd1,
  refFunc: 0xd2,
  memoryInit: 0xfc08,
  memoryCopy: 0xfc0a,
  memoryFill: 0xfc0b,
  tableInit: 0xfc0c,
  tableCopy: 0xfc0e,
  tableGrow: 0xfc0f,
  tableFill: 0xfc11,
} as const;

export const NO_RESULT = 0x40;
/** Their objects live outside linear memory, where no grant bounds them. */
export const GC_TYPES = "garbage-collected or typed references";
export const THREADS = "threads (shared memory or atomic instructions)";

const TYPE_BY_CODE = new Map<number, ValueType>(
  Object.entries(VALUE_TYPES).map(([name, code]) => [code, name as ValueType]),
);

export function readValueType(reader: Reader): ValueType {
  const code = reader.byte();
  const type = TYPE_BY_CODE.get(code);
  if (type) return type;
  throw code >= 0x63 && code <= 0x74 ? unsupported(GC_TYPES) : malformed("a type is unknown");
}

export function opensBlock(op: number): boolean {
  return op === OP.block || op === OP.loop || op === OP.if || op === OP.try || op === OP.tryTable;
}

/** `readInstruction` leaves the function's index of these to its caller. */
export function namesFunction(op: number): boolean {
  return op === OP.call || op === OP.returnCall || op === OP.refFunc;
}

function skipBlockType(reader: Reader): void {
  const first = reader.peek();
  if (first > NO_RESULT && first < 0x80) readValueType(reader);
  else reader.skipNumber();
}

function skipNumbers(reader: Reader, count: number): void {
  for (let left = count; left > 0; left--) reader.skipNumber();
}

function skipAddress(reader: Reader): void {
  const namesMemory = (reader.u32() & 0x40) !== 0;
  skipNumbers(reader, namesMemory ? 2 : 1);
}

/** How many indices follow each instruction with the prefix 0xfc. */
const BULK_OPERANDS = [0, 0, 0, 0, 0, 0, 0, 0, 2, 1, 2, 1, 2, 1, 2, 1, 1, 1];
const LAST_VECTOR_OP = 0x113;

function readBulk(reader: Reader): number {
  const op = reader.u32();
  const operands = BULK_OPERANDS[op];
  if (operands === undefined) throw malformed(`the instruction 0xfc ${op} is unknown`);
  skipNumbers(reader, operands);
  return 0xfc00 + op;
}

function skipVector(reader: Reader): void {
  const op = reader.u32();
  if (op > LAST_VECTOR_OP) throw malformed(`the instruction 0xfd ${op} is unknown`);
  if (op <= 11 || (op >= 84 && op <= 93)) skipAddress(reader);
  if (op === 12 || op === 13) reader.take(16);
  const namesLane = (op >= 21 && op <= 34) || (op >= 84 && op <= 91);
  if (namesLane) reader.byte();
}

/** Passes over one instruction. Whatever is not listed is refused, so a newer engine opens nothing new to guests. */
export function readInstruction(reader: Reader): number {
  const op = reader.byte();
  const isArithmetic = op >= 0x45 && op <= 0xc4;
  if (isArithmetic || namesFunction(op)) return op;
  const isVariable = op >= 0x20 && op <= 0x26;
  const isLoadOrStore = op >= 0x28 && op <= 0x3e;
  if (isVariable) reader.skipNumber();
  else if (isLoadOrStore) skipAddress(reader);
  else if (op === 0xfc) return readBulk(reader);
  else skipOperands(reader, op);
  return op;
}

function skipOperands(reader: Reader, op: number): void {
  switch (op) {
    case OP.unreachable:
    case 0x01:
    case OP.else:
    case OP.throwRef:
    case OP.end:
    case OP.return:
    case OP.catchAll:
    case OP.drop:
    case OP.select:
    case OP.refIsNull:
      return;
    case OP.block:
    case OP.loop:
    case OP.if:
    case OP.try:
      skipBlockType(reader);
      return;
    case OP.tryTable:
      skipBlockType(reader);
      for (let left = reader.u32(); left > 0; left--) skipNumbers(reader, reader.byte() < 2 ? 2 : 1);
      return;
    case OP.catch:
    case OP.throw:
    case OP.rethrow:
    case OP.br:
    case OP.brIf:
    case OP.delegate:
    case OP.memorySize:
    case OP.memoryGrow:
    case OP.i32Const:
    case OP.i64Const:
      reader.skipNumber();
      return;
    case OP.brTable:
      skipNumbers(reader, reader.u32() + 1);
      return;
    case OP.callIndirect:
    case OP.returnCallIndirect:
      skipNumbers(reader, 2);
      return;
    case OP.selectTyped:
      for (let left = reader.u32(); left > 0; left--) readValueType(reader);
      return;
    case OP.f32Const:
    case OP.f64Const:
      reader.take(op === OP.f32Const ? 4 : 8);
      return;
    case OP.refNull:
      if (!TYPE_BY_CODE.has(reader.byte())) throw unsupported(GC_TYPES);
      return;
    case 0xfd:
      skipVector(reader);
      return;
    case 0xfe:
      throw unsupported(THREADS);
    default:
      if ([0x14, 0x15, 0xd3, 0xd4, 0xd5, 0xd6, 0xfb].includes(op)) throw unsupported(GC_TYPES);
      throw malformed(`the instruction 0x${op.toString(16)} is unknown`);
  }
}
