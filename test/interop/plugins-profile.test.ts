import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, test } from "@jest/globals";
import { rookery } from "../support/process.ts";
import { removeDirectory, temporaryDirectory } from "../support/rookery.ts";
import { writePlugin } from "../support/sandbox.ts";
import { guest } from "../support/wasm.ts";

const spin = (name: string): string =>
  `(func $${name} (param $left i32)
    (loop (br_if 0 (local.tee $left (i32.sub (local.get $left) (i32.const 1))))))`;

/** Each allocator of `$others` is asked for another power of two, so the total shows which were seen. */
const MODULE = guest(`${spin("hot")} ${spin("cool")}
  (func $malloc (param i32) (result i32) (i32.const 8))
  (func $calloc (param i32 i32) (result i32) (call $malloc (i32.mul (local.get 0) (local.get 1))))
  (func $realloc (param i32 i32))
  (func $__rustc::__rust_alloc (param i32 i32) (drop (call $malloc (local.get 0))))
  (func $__rust_realloc (param i32 i32 i32 i32))
  (func $runtime.alloc (param i32 i32))
  (func $~lib/rt/tlsf/__alloc (param i32))
  (func $~lib/rt/itcms/__new (param i32 i32) (call $~lib/rt/tlsf/__alloc (i32.const 5000)))
  (func $others
    (call $realloc (i32.const 999) (i32.const 1))
    (call $__rustc::__rust_alloc (i32.const 2) (i32.const 999))
    (call $__rust_realloc (i32.const 999) (i32.const 999) (i32.const 999) (i32.const 4))
    (call $runtime.alloc (i32.const 8) (i32.const 999))
    (call $~lib/rt/itcms/__new (i32.const 16) (i32.const 999)))
  (func $parse (call $hot (i32.const 5000000)) (drop (call $calloc (i32.const 10) (i32.const 20))))
  (func $check (export "run_check") (call $cool (i32.const 250000)) (call $parse) (call $others))`);

let scratch: string;
let printed: string;

beforeAll(async () => {
  scratch = await temporaryDirectory();
  const plugin = await writePlugin(join(scratch, "plugin"), MODULE);
  const { code, stdout, stderr } = await rookery([
    "plugin",
    "profile",
    plugin,
    "--runs",
    "4",
    "--out",
    scratch,
  ]);
  expect([code, stderr]).toEqual([0, ""]);
  printed = stdout;
});
afterAll(() => removeDirectory(scratch));

/** The rows of `-top` by function, in its order. */
async function top(file: string, ...flags: string[]) {
  const args = ["tool", "pprof", "-top", "-nodefraction=0", ...flags, join(scratch, file)];
  const { stdout } = await promisify(execFile)("go", args);
  const rows = stdout.split("cum%\n")[1]!.trim().split("\n");
  return new Map(
    rows.map((row) => {
      const [flat, flatShare, , cum, cumShare, name] = row.trim().split(/\s+/);
      return [name!, { flat, cum, flatShare: parseFloat(flatShare!), cumShare: parseFloat(cumShare!) }];
    }),
  );
}

test("go tool pprof finds the hot function, under its callers", async () => {
  const functions = await top("cpu.pprof");
  expect([...functions.keys()][0]).toBe("hot");
  expect(functions.get("parse")!.cumShare).toBeGreaterThanOrEqual(functions.get("hot")!.flatShare);
  expect(functions.get("check")!.cumShare).toBe(100);
  expect(functions.has("cool")).toBe(true);
  expect(printed).toMatch(/^CPU A RUN.*\n.* hot\n/);
});

test("go tool pprof counts each allocation once", async () => {
  const bytes = await top("allocs.pprof", "-unit=B");
  expect([bytes.get("calloc")!.flat, bytes.get("others")!.cum]).toEqual([`${4 * 200}B`, `${4 * 31}B`]);
  expect(bytes.has("malloc")).toBe(false);
  expect((await top("allocs.pprof", "-sample_index=alloc_objects")).get("check")!.cum).toBe(String(4 * 6));
  expect(printed).toMatch(/BYTES A RUN.*\n200 .* parse\n31 .* others\n/);
});
