import { createServer } from "node:net";
import { afterAll, expect, test } from "@jest/globals";
import type { Grant } from "../../../shared/contracts/plugin-grant.ts";
import { onLoopback } from "../../../test/support/loopback.ts";
import { requestFor } from "../../../test/support/sandbox.ts";
import { data, guest, wat } from "../../../test/support/wasm.ts";
import type { RunRequest } from "../contract.ts";
import { Sandbox } from "./sandbox.ts";

const sandbox = new Sandbox({ memoryMb: 64, runs: 8, threads: 1 });
afterAll(() => sandbox.close());

const call = (name: string, ...args: (number | string)[]): string =>
  `(call $${name} ${args.map((arg) => (typeof arg === "number" ? `(i32.const ${arg})` : arg)).join(" ")})`;
const load = (at: number): string => `(i32.load (i32.const ${at}))`;
const store = (at: number, value: number | string): string =>
  `(i64.store (i32.const ${at}) ${typeof value === "number" ? `(i64.const ${value})` : value})`;
const say = (at: number, length: number): string => `(drop ${call("submit_result", at, length)})`;
const [END, OUTSIDE, ZERO] = [65_536, -1, "(i64.const 0)"];

/** Runs the expressions in turn, and gives the value of each. They come out in a result, as 8 letters for each. */
async function evaluate(
  fields: string,
  steps: string[],
  grant: Partial<Grant> = {},
  more: Partial<RunRequest> = {},
) {
  const letters = (at: number): string => `(i64.store (i32.const ${at}) (call $spell (local.get $value)))`;
  const bytes = guest(`${fields}
    (func $spell (param $value i32) (result i64) (local $text i64) (local $left i32)
      (loop (local.set $value (i32.rotl (local.get $value) (i32.const 4)))
        (local.set $text (i64.rotr (i64.or (local.get $text)
          (i64.extend_i32_u (i32.add (i32.const 97) (i32.and (local.get $value) (i32.const 15))))) (i64.const 8)))
        (br_if 0 (i32.lt_u (local.tee $left (i32.add (local.get $left) (i32.const 1))) (i32.const 8))))
      (local.get $text))
    (func (export "run_check") (local $value i32)
      ${steps.map((step, index) => `(local.set $value (block (result i32) ${step})) ${letters(60_000 + index * 8)}`).join("\n")}
      ${say(60_000, steps.length * 8)})`);
  const outcome = await sandbox.run(requestFor(bytes, grant, more));
  expect(outcome.ending).toEqual({ kind: "returned" });
  const hex = outcome.results.at(-1)!.replace(/./g, (letter) => (letter.charCodeAt(0) - 97).toString(16));
  return { ...outcome, values: hex.match(/.{8}/g)!.map((word) => Number.parseInt(word, 16) | 0) };
}

test("the configuration is given whole or not at all", async () => {
  const steps = [call("get_config", 0, 9), call("get_config", 0, 10), call("submit_result", 0, 10)];
  const { values, results } = await evaluate("", steps, {}, { config: '{"a":"é"}' });
  expect([values, results[0]]).toEqual([[-3, 10, 0], '{"a":"é"}']);
  expect((await evaluate("", [call("get_config", 0, 0)])).values).toEqual([0]);
});

test("a bad range is -1 or EFAULT, and nothing is sent", async () => {
  const env = [
    call("get_config", END - 1, 2),
    call("submit_result", OUTSIDE, 2),
    call("submit_result", 1, OUTSIDE),
    call("http_request", 0, 2, END, 1),
    call("http_request", END, 1, 0, 1),
    call("tcp_connect", OUTSIDE, 9, 80, 0),
    call("tcp_read", 1, END, 1, 0),
    call("tcp_write", 1, END, 1, 0),
    call("udp_sendto", 0, 1, 53, END, 1, 0),
    call("websocket_connect", END, 1, 0),
    call("websocket_send", 1, END, 1, 0),
    call("websocket_recv", 1, END, 1, 0),
  ];
  const wasi = [
    call("random_get", END, 1),
    call("clock_time_get", 0, ZERO, END - 7),
    `${store(0, END + 2 ** 32)} ${call("fd_write", 1, 0, 1, 8)}`,
    call("poll_oneoff", END - 47, 0, 1, 100),
    call("args_sizes_get", 0, OUTSIDE),
  ];
  const { values, notes, usage } = await evaluate("", [...env, ...wasi]);
  expect(values).toEqual([...env.map(() => -1), ...wasi.map(() => 21)]);
  expect([notes[0], usage.networkCalls]).toEqual(["get_config was given a range outside the memory", 0]);
});

test("each function needs its capability, and cameras are always denied", async () => {
  const steps = [
    call("get_config", 0, 9),
    call("tcp_close", 1),
    `${call("log", 1, 0, 2)} ${call("tcp_connect", 0, 2, 1, 0)}`,
  ];
  const denied = await evaluate(data(0, "hi"), steps, { capabilities: ["submit_result"] });
  expect(denied).toMatchObject({ values: [-2, -2, -2], logs: [] });
  expect(denied.notes).toContain("log was denied: that capability is not granted");

  const camera = wat(`(module (import "env" "camera_media_open" (func $open (param i32 i32) (result i32)))
    (func (export "run_check") (if (i32.ne ${call("open", 0, 0)} (i32.const -2)) (then unreachable))))`);
  expect(await sandbox.run(requestFor(camera))).toMatchObject({
    ending: { kind: "returned" },
    notes: [expect.stringContaining("camera")],
  });
});

test("a guest talks TCP, and gets no more handles than it is granted", async () => {
  const echo = await onLoopback(createServer((socket) => socket.on("error", () => undefined).pipe(socket)));
  const connect = call("tcp_connect", 0, 9, echo.port, 0);
  const talk = [
    call("tcp_write", 1, 0, 3, 0),
    call("tcp_read", 1, 100, 50, 0),
    call("submit_result", 100, 3),
  ];
  const steps = [connect, ...talk, connect, connect, call("tcp_close", 1), call("tcp_close", 1), connect];
  const { values, results, usage } = await evaluate(data(0, "127.0.0.1"), steps, { max_open_connections: 2 });
  echo.close();
  expect([values, results[0], usage.networkCalls]).toEqual([[1, 3, 3, 0, 2, -3, 0, -7, 3], "127", 4]);
});

test("the log takes levels, and the standard streams by line", async () => {
  const write = (fd: number, at: number, length: number): string =>
    `${store(100, at + length * 2 ** 32)} (drop ${call("fd_write", fd, 100, 1, 108)}) ${load(108)}`;
  const logs = `${call("log", 0, 0, 3)} ${call("log", 9, 4, 4)} ${call("log", 1, 3, 1)}`;
  const { values, logs: lines } = await evaluate(data(0, "one\ntwo\né"), [
    `${logs} ${write(1, 0, 5)}`,
    write(2, 0, 2),
    write(1, 5, 4),
    write(1, 9, 1),
  ]);
  expect(values).toEqual([5, 2, 4, 1]);
  expect(lines.map(({ level, text }) => `${level} ${text}`).sort()).toEqual(
    ["debug one", "error two", "info one", "info two", "info é", "warn on"].sort(),
  );
});

test("WASI has clocks and random numbers, and no files, arguments or sockets", async () => {
  const cases: [string, unknown][] = [
    [`${store(0, -1)} (drop ${call("environ_sizes_get", 0, 4)}) (i32.or ${load(0)} ${load(4)})`, 0],
    [call("fd_prestat_get", 3, 0), 8],
    [call("path_open", 3, 0, 0, 1, 0, ZERO, ZERO, 0, 0), 8],
    [call("fd_write", 3, 0, 0, 0), 8],
    [call("fd_seek", 1, ZERO, 0, 0), 70],
    [call("sock_accept", 0, 0, 0), 57],
    [call("clock_time_get", 4, ZERO, 0), 28],
    [`(drop ${call("random_get", 200, 8)}) (i64.eqz (i64.load (i32.const 200)))`, 0],
    [
      `(drop ${call("clock_time_get", 0, ZERO, 0)}) (i32.wrap_i64 (i64.div_u (i64.load (i32.const 0)) (i64.const 60000000000)))`,
      expect.closeTo(Date.now() / 60_000, -1),
    ],
  ];
  const { values } = await evaluate(
    "",
    cases.map(([step]) => step),
  );
  expect(values).toEqual(cases.map(([, want]) => want));
});

test("poll_oneoff sleeps for and until a time, and answers ENOTSUP for the rest", async () => {
  const now = `(block (result i64) (drop ${call("clock_time_get", 1, ZERO, 900)}) (i64.load (i32.const 900)))`;
  const soon = store(800, `(i64.add ${now} (i64.const 20000000))`);
  const clock = (at: number, id: number, timeout: number | string, flags: number): string =>
    [store(at, id), store(at + 16, 1), store(at + 24, timeout), store(at + 40, flags)].join("");
  const poll = [call("poll_oneoff", 0, 200, 2, 300), load(300), load(200), load(208)];
  const isLate = `(i64.ge_u ${now} (i64.load (i32.const 800)))`;
  const { values } = await evaluate("", [
    `${soon} ${clock(0, 7, 3600e9, 0)} ${clock(48, 8, 20e6, 0)} ${poll[0]}`,
    ...[...poll.slice(1), isLate],
    `${soon} ${clock(48, 9, "(i64.load (i32.const 800))", 1)} ${poll[0]}`,
    ...[...poll.slice(1), isLate],
    `${store(56, 1)} ${poll[0]}`,
    ...poll.slice(1),
    call("poll_oneoff", 0, 200, 0, 300),
  ]);
  expect(values).toEqual([0, 1, 8, 0, 1, 0, 1, 9, 0, 1, 0, 1, 9, 58 + (1 << 16), 28]);
});

const mark = (letter: string): string => `(i32.store8 (i32.const 0) (i32.const ${letter.charCodeAt(0)}))`;
const ENTRY = `${data(0, "-")} (func (export "run_check") ${say(0, 1)} ${mark("x")})`;
const main = (body: string): string => `${ENTRY} (func (export "_start") ${mark("m")} ${body})`;

test.each<[string, string, string[], string?, string?]>([
  ["a bare module", ENTRY, ["-"]],
  ["a start function", `${ENTRY} (func $first ${mark("s")}) (start $first)`, ["s"]],
  ["a reactor", `${ENTRY} (func (export "_initialize") ${mark("i")})`, ["i"]],
  ["a command", main(`${say(0, 1)} ${call("proc_exit", 0)} ${say(0, 1)}`), ["m"], "_start"],
  ["a command that exits with 2", main(call("proc_exit", 2)), [], "_start", "it exited with code 2"],
  ["a command whose main returns", main(""), ["m"]],
  ["a command whose main exits", main(`${call("proc_exit", 0)} unreachable`), ["m"]],
  ["a command whose main traps", main("unreachable"), ["-"]],
  ["a command whose main is a check too", main(say(0, 1)), ["-"]],
  [
    "a command whose exports each call the constructors",
    `${data(0, "0")} (func $construct (i32.store8 (i32.const 0) (i32.add ${load(0)} (i32.const 1))))
    (func (export "_start") (call $construct)) (func (export "run_check") (call $construct) ${say(0, 1)})`,
    ["1"],
  ],
  ["a missing entrypoint", ENTRY, [], "check", "the entrypoint check is not exported"],
])("runs %s, each time afresh", async (_, fields, results, entrypoint = "run_check", failure?) => {
  const ending = failure
    ? { kind: "failed", message: expect.stringContaining(failure) }
    : { kind: "returned" };
  for (const memory of [`(memory 1)`, `(import "env" "memory" (memory 1 2))`]) {
    const request = requestFor(guest(fields, memory), {}, { entrypoint });
    const outcomes = [await sandbox.run(request), await sandbox.run(request)];
    expect(outcomes).toMatchObject([
      { ending, results },
      { ending, results },
    ]);
  }
});
