import { expect, test } from "@jest/globals";
import { guest, submitting, wat } from "../../test/support/wasm.ts";
import { importProblems } from "./imports.ts";
import { HOST_SIGNATURES } from "./wasm/signatures.ts";

const ENTRY = `(func (export "run_check"))`;
const having = (fields: string): Uint8Array => wat(`(module ${fields} ${ENTRY})`);
const raw = (...bytes: number[]): Uint8Array => Uint8Array.of(0, 0x61, 0x73, 0x6d, ...bytes);

test("all 13 functions with a capability and all 46 of WASI link", () => {
  const calls = [...HOST_SIGNATURES.keys()].map((name) => `(elem declare func $${name.split(".")[1]})`);
  expect(calls).toHaveLength(13 + 46);
  expect(importProblems(guest(`${calls.join("")} ${ENTRY}`), "run_check")).toEqual([]);
});

test("each unknown import is named", () => {
  const bytes = having(`(import "env" "system" (func)) (import "env" "base" (global i32))
    (import "env" "memory" (memory 1)) (import "env" "camera_media_open" (func (param i32 i32) (result i32)))
    (import "rookery" "refill" (func (result i32)))`);
  expect(importProblems(bytes, "check")).toEqual([
    "unknown import env.system",
    "unknown import env.base: the host offers no global",
    "unknown import rookery.refill",
    "the entrypoint check is not exported as a function without parameters; these are: run_check",
  ]);
});

test.each<[string, Uint8Array, string]>([
  ["text", Buffer.from("#!/bin/sh"), "is not WebAssembly"],
  ["a component", raw(0x0d, 0, 1, 0), "is it a component?"],
  ["half a module", submitting("x").subarray(0, 30), "cut short"],
  ["a type error", having("(func (result i32))"), "not valid WebAssembly: Compiling function #0"],
  [
    "the global that the fuel would be",
    having("(func (global.set 0 (i32.const 1)))"),
    "not valid WebAssembly",
  ],
  ["AssemblyScript's abort", having(`(import "env" "abort" (func))`), "env.abort: AssemblyScript adds it"],
  ["a newer SDK", having(`(import "env" "emit_telemetry" (func))`), "newer than the 0.1.4 level"],
  [
    "a wrong signature",
    having(`(import "env" "log" (func))`),
    "(i32, i32, i32) -> nothing, not () -> nothing",
  ],
  [
    "an entrypoint with a parameter",
    wat(`(module (func (export "run_check") (param i32)))`),
    "without parameters",
  ],
  ["shared memory", having("(memory 1 1 shared)"), "threads"],
  ["an atomic instruction", having("(memory 1) (func (drop (i32.atomic.load (i32.const 0))))"), "threads"],
  ["two memories", having("(memory 1) (memory 1)"), "more than one memory"],
  ["a 64-bit memory", having("(memory i64 1)"), "64-bit"],
  ["a struct type", raw(1, 0, 0, 0, 1, 3, 1, 0x5f, 0), "garbage-collected"],
  ["huge tables", having("(table 60000 funcref) (table 60000 funcref)"), "more than 100000 entries"],
  ["a large exception", having(`(tag (param ${"i64 ".repeat(9)}))`), "more than 8 values"],
  [
    "a function that would swamp the compiler",
    having(`(func (local ${"i32 ".repeat(5000)}) ${"(block)".repeat(4001)})`),
    "too large to compile",
  ],
])("refuses %s", (_, bytes, problem) => {
  expect(importProblems(bytes, "run_check")).toEqual([expect.stringContaining(problem)]);
});
