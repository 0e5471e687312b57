import type { Additions } from "./additions.ts";
import { Reader, type Writer } from "./bytes.ts";
import { OP, namesFunction, opensBlock, readInstruction } from "./instructions.ts";
import { countLocals } from "./layout.ts";

export type Tracing = Readonly<{
  /** Charges at every branch, so that fuel runs out where the time is spent. */
  isExact: boolean;
  /** For an allocator: the parameters whose product is the size. */
  sizeFactors: readonly number[] | undefined;
}>;

/** A function pays for its code on entry, but deep recursion runs the rest of all those calls later, at one go. */
const RECHARGE_ABOVE_BYTES = 16 * 1024;

const BY_LENGTH = new Set<number>([OP.memoryInit, OP.memoryCopy, OP.memoryFill]);
const SLOW = new Set<number>([
  ...[OP.tableInit, OP.tableCopy, OP.tableGrow, OP.tableFill],
  ...[OP.throw, OP.rethrow, OP.throwRef],
]);
const BRANCHES = new Set<number>([OP.if, OP.else, OP.end, OP.brIf, OP.catch, OP.catchAll]);

type Charge = { readonly gap: number; cost: number };

function traceAllocation(out: Writer, added: Additions, factors: readonly number[]): void {
  for (const local of factors) out.byte(OP.localGet).u32(local);
  if (factors.length === 1) out.bytes([OP.i32Const, 1]);
  out.byte(OP.call).u32(added.hook("allocated"));
}

/** Copies a function's body so that its entry and each of its loops pay fuel for the instructions in them. */
export function meterCode(body: Uint8Array, out: Writer, added: Additions, tracing: Tracing): void {
  const reader = new Reader(body);
  const charges: Charge[] = [];
  let copied = 0;
  const copyTo = (end: number): Writer => out.bytes(body.subarray(copied, (copied = end)));
  const beginCharge = (): Charge => {
    const charge = { gap: 0, cost: 1 };
    added.writeCharge(copyTo(reader.at), () => (charge.gap = out.byte(OP.i32Const).gap()));
    charges.push(charge);
    return charge;
  };

  countLocals(reader);
  if (tracing.sizeFactors) traceAllocation(copyTo(reader.at), added, tracing.sizeFactors);
  let current = beginCharge();
  const outer: Charge[] = [];
  while (!reader.isDone) {
    const [start, op] = [reader.at, readInstruction(reader)];
    current.cost++;
    if (namesFunction(op)) {
      copyTo(reader.at).u32(added.moved(reader.u32()));
      copied = reader.at;
    } else if (opensBlock(op)) outer.push(current);
    else if (op === OP.end || op === OP.delegate) current = outer.pop() ?? current;
    else if (op === OP.memoryGrow) {
      copyTo(reader.at).byte(OP.call).u32(added.hook("grown")).byte(OP.call).u32(added.refuel);
    } else if (BY_LENGTH.has(op)) copyTo(start).byte(OP.call).u32(added.chargeBytes);
    else if (SLOW.has(op)) copyTo(start).byte(OP.call).u32(added.refuel);

    if (op === OP.loop || (tracing.isExact && BRANCHES.has(op) && reader.at < body.length)) {
      current = beginCharge();
    } else if (body.length > RECHARGE_ABOVE_BYTES && (op === OP.call || op === OP.callIndirect)) {
      copyTo(reader.at).byte(OP.i32Const);
      out.fill(out.gap(), body.length >>> 3);
      out.byte(OP.call).u32(added.chargeBytes).byte(OP.drop);
    }
  }
  copyTo(body.length);
  for (const { gap, cost } of charges) out.fill(gap, cost);
}
