import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { wat } from "../../../test/support/wasm.ts";
import { importProblems } from "../imports.ts";
import { readLayout } from "./layout.ts";
import { findAllocators, functionNames } from "./names.ts";
import { rewrite } from "./rewrite.ts";

/** Names a function in every place that can, and has each shape of operand. */
function program(expression: string): Uint8Array {
  return wat(`(module
    (type $unary (func (param i32) (result i32)))
    (import "env" "tcp_close" (func $host (type $unary)))
    (memory (export "memory") 1 3)
    (table $table 4 funcref)
    (tag $oops (param i32))
    (global $seed (mut i32) (i32.const 0))
    (global $chosen funcref (ref.func $malloc))
    (elem (i32.const 0) $host $twice)
    (elem $later funcref (ref.func $twice) (ref.null func))
    (data $text "rookery!")
    (start $begin)
    (func $begin (global.set $seed (i32.const 77))
      (table.set $table (i32.const 2) (global.get $chosen))
      (table.init $table $later (i32.const 3) (i32.const 0) (i32.const 1)))
    (func $twice (type $unary) (i32.shl (local.get 0) (i32.const 1)))
    (func $malloc (type $unary) (return_call $twice (i32.add (local.get 0) (global.get $seed))))
    (func $sum (type $unary) (local $total i32)
      (local.set 0 (i32.and (local.get 0) (i32.const 15)))
      (loop $again (local.set $total (i32.add (local.get $total) (local.get 0)))
        (br_if $again (i32.ge_s (local.tee 0 (i32.sub (local.get 0) (i32.const 1))) (i32.const 0))))
      (local.get $total))
    (func $long (type $unary) (call $sum (local.get 0)) ${"(i32.xor (i32.const 0x7654321))".repeat(2801)})
    (func (export "run_check") (result i32) ${expression}))`);
}

const { expression } = fc.letrec<{ expression: string }>((tie) => ({
  expression: fc.oneof(
    { maxDepth: 3, depthSize: "max" },
    fc.integer().map((value) => `(i32.const ${value})`),
    {
      weight: 8,
      arbitrary: fc.tuple(fc.nat(), tie("expression"), tie("expression")).map(([choice, a, b]) => {
        const low = (mask: number): string => `(i32.and ${b} (i32.const ${mask}))`;
        const shapes = [
          `(i32.add (call $host ${a}) (call $long ${b}))`,
          `(i32.rem_u ${a} ${low(7)})`,
          `(call_indirect (type $unary) ${a} ${low(3)})`,
          `(if (result i32) ${low(1)} (then ${a}) (else (call $sum ${a})))`,
          `(block (result i32) (i32.eqz (block (result i32) (br_table 0 1 0 ${a} ${low(3)}))))`,
          `(block (result i32) ${a} (loop (param i32) (result i32) (i32.add ${b})))`,
          `(try (result i32) (do (try (do (throw $oops ${a})) (delegate 0)) ${b}) (catch $oops) (catch_all ${b}))`,
          `(block (result i32) (memory.fill (i32.const 3) ${a} ${low(63)}) (i32.load offset=2 (i32.const 0)))`,
          `(block (result i32) (memory.init $text (i32.const 9) (i32.const 0) ${low(7)})
            (memory.copy (i32.const 0) (i32.const 8) (i32.const 9)) ${a})`,
          `(i32.add (memory.grow ${low(1)}) (table.grow $table (ref.func $host) (i32.and ${a} (i32.const 3))))`,
          `(i32x4.extract_lane 1 (i8x16.shuffle 2 3 16 11 2 3 16 11 0 0 0 0 3 3 3 3 (i32x4.splat ${a})
            (v128.load8_lane offset=11 3 ${low(15)} (v128.const i32x4 3 16 11 2))))`,
          `(select (result i32) (i32.trunc_sat_f64_s (f64.const 11.16)) (i32.wrap_i64 (i64.const -0x1003100b10)) ${a})`,
        ];
        return shapes[choice % shapes.length]!;
      }),
    },
  ),
}));

function observe(run: (env: object) => { call: () => unknown; memory: WebAssembly.Memory }) {
  const hostCalls: number[] = [];
  const { call, memory } = run({ tcp_close: (value: number) => hostCalls.push(value) });
  let answer: unknown;
  try {
    answer = call();
  } catch (error) {
    answer = String(error);
  }
  return {
    answer,
    hostCalls,
    size: memory.buffer.byteLength,
    start: Buffer.from(memory.buffer, 0, 80).join(),
  };
}

test("rewriting keeps what a module does", () => {
  fc.assert(
    fc.property(expression, fc.boolean(), fc.integer({ min: 1, max: 500 }), (text, isProfiled, fuel) => {
      const bytes = program(text);
      const layout = readLayout(bytes);
      const rewritten = rewrite(
        layout,
        isProfiled ? findAllocators(layout, functionNames(layout)) : undefined,
      );
      const before = observe((env) => {
        const { exports }: any = new WebAssembly.Instance(new WebAssembly.Module(bytes), { env });
        return { call: exports.run_check, memory: exports.memory };
      });
      const after = observe((env) => {
        const memory = new WebAssembly.Memory({ initial: 1, maximum: 3 });
        const hooks = { refill: () => 0, pause: () => fuel, grown: (pages: number) => pages, allocated() {} };
        const imports = { env, rookery: { ...hooks, memory } };
        const { exports }: any = new WebAssembly.Instance(new WebAssembly.Module(rewritten), imports);
        exports[layout.start!]();
        return { call: exports[layout.exports.get("run_check")!], memory };
      });
      expect(after).toEqual(before);
    }),
    { seed: 7, numRuns: 50 },
  );
});

test("a damaged module is refused with a reason, or is still valid once it is rewritten", () => {
  const original = program(fc.sample(expression, { seed: 3, numRuns: 1 })[0]!);
  // The long function in the middle is one instruction over and over.
  const place = fc.oneof(fc.nat(300), fc.integer({ min: original.length - 500, max: original.length - 1 }));
  const verdicts = { refused: 0, rewritten: 0 };
  fc.assert(
    fc.property(fc.array(fc.tuple(place, fc.nat(255)), { minLength: 1, maxLength: 2 }), (changes) => {
      const bytes = original.slice();
      for (const [at, value] of changes) bytes[at] = value;
      if (importProblems(bytes, "run_check").length > 0) return void verdicts.refused++;
      const layout = readLayout(bytes);
      verdicts.rewritten++;
      return WebAssembly.validate(rewrite(layout, findAllocators(layout, functionNames(layout))));
    }),
    { seed: 7, numRuns: 500 },
  );
  expect(Math.min(verdicts.refused, verdicts.rewritten)).toBeGreaterThan(30);
});
