import type { Writer } from "./bytes.ts";
import { NO_RESULT, OP } from "./instructions.ts";
import { signatureOf, type Layout, type Signature } from "./layout.ts";

/** The module from which a rewritten one imports its memory and the hooks. */
export const HOOK_MODULE = "rookery";

export const HOOKS = {
  /** Gives more fuel, or 0 to ask for a `pause`. It is cheap, as it never suspends. */
  refill: { params: [], results: ["i32"] },
  /** Suspends the guest. Gives more fuel, or 0 to make it trap, which no handler of its own can catch. */
  pause: { params: [], results: ["i32"] },
  /** Sees the answer of each `memory.grow`, and passes it on. */
  grown: { params: ["i32"], results: ["i32"] },
  /** Sees two factors of each allocation's size, in a profile. */
  allocated: { params: ["i32", "i32"], results: [] },
} as const satisfies Record<string, Signature>;
export type Hook = keyof typeof HOOKS;
export const HOOK_NAMES = Object.keys(HOOKS) as Hook[];

export type AddedFunction = Readonly<{ signature: Signature; writeCode: (out: Writer) => void }>;

/** The index in the original of a function of the rewritten module; undefined for one that was added. */
export function originalIndex(index: number, imported: number, total: number): number | undefined {
  const original = index - HOOK_NAMES.length;
  return original >= imported && original < total ? original : undefined;
}

/**
 * What rewriting adds to a module, and where. The functions are then in this order: the guest's imports, the hooks, the
 * guest's own, `refuel`, `chargeBytes`, and a wrapper for each import.
 */
export class Additions {
  /** The global that counts down, by about one for each instruction. */
  readonly fuel: number;
  readonly imported: number;
  readonly refuel: number;
  /** Charges for the length that is on the stack, and leaves it there. */
  readonly chargeBytes: number;
  readonly #layout: Layout;

  constructor(layout: Layout) {
    this.#layout = layout;
    this.fuel = layout.globals;
    this.imported = layout.functions.length - layout.bodies.length;
    this.refuel = layout.functions.length + HOOK_NAMES.length;
    this.chargeBytes = this.refuel + 1;
  }

  hook(name: Hook): number {
    return this.imported + HOOK_NAMES.indexOf(name);
  }

  /** What the guest gets for a function that it names. It reaches an import only through its wrapper. */
  moved(index: number): number {
    return index < this.imported ? this.chargeBytes + 1 + index : index + HOOK_NAMES.length;
  }

  writeCharge(out: Writer, writeCost: () => void): void {
    out.byte(OP.globalGet).u32(this.fuel);
    writeCost();
    out.byte(OP.i32Sub).byte(OP.globalSet).u32(this.fuel);
    out.byte(OP.globalGet).u32(this.fuel).byte(OP.i32Const).byte(0).byte(OP.i32LeS);
    out.byte(OP.if).byte(NO_RESULT).byte(OP.call).u32(this.refuel).byte(OP.end);
  }

  functions(): AddedFunction[] {
    const refuel: AddedFunction = {
      signature: { params: [], results: [] },
      writeCode: (out) => {
        for (const hook of ["refill", "pause"] as const) {
          out.byte(OP.call).u32(this.hook(hook)).byte(OP.globalSet).u32(this.fuel);
          out.byte(OP.globalGet).u32(this.fuel).bytes([OP.brIf, 0]);
        }
        out.byte(OP.unreachable);
      },
    };
    const chargeBytes: AddedFunction = {
      signature: { params: ["i32"], results: ["i32"] },
      writeCode: (out) => {
        this.writeCharge(out, () => out.bytes([OP.localGet, 0, OP.i32Const, 2, OP.i32ShrU]));
        out.bytes([OP.localGet, 0]);
      },
    };
    return [
      refuel,
      chargeBytes,
      ...Array.from({ length: this.imported }, (_, index) => this.#wrapper(index)),
    ];
  }

  /** A host call may take any time, or end the run, so the host is asked after each whether to go on. */
  #wrapper(index: number): AddedFunction {
    const signature = signatureOf(this.#layout, index);
    return {
      signature,
      writeCode: (out) => {
        signature.params.forEach((_, local) => out.byte(OP.localGet).u32(local));
        out.byte(OP.call).u32(index).byte(OP.call).u32(this.refuel);
      },
    };
  }
}
