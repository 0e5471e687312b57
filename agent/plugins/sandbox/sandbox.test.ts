import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { readFileSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import type { Worker } from "node:worker_threads";
import { afterAll, describe, expect, jest, test } from "@jest/globals";
import { range } from "../../../shared/collections.ts";
import { onLoopback } from "../../../test/support/loopback.ts";
import { requestFor } from "../../../test/support/sandbox.ts";
import { waitFor } from "../../../test/support/wait.ts";
import { data, guest, moduleOf, submitting } from "../../../test/support/wasm.ts";
import { Sandbox } from "./sandbox.ts";

const sandbox = new Sandbox({ memoryMb: 256, runs: 64, threads: 1 });
afterAll(() => sandbox.close());

const HONEST = requestFor(submitting("fine"));
const FINE = { ending: { kind: "returned" }, results: ["fine"] };
const SUBMIT = "(drop (call $submit_result (i32.const 0) (i32.const 9)))";
const NAP = "(drop (call $poll_oneoff (i32.const 100) (i32.const 200) (i32.const 1) (i32.const 300)))";
const HIBERNATE = `(i64.store (i32.const 124) (i64.const -1)) ${NAP}`;

function check(body: string, fields = "", pages = 1): Uint8Array {
  const entry = `(func $check (export "run_check") (local $count i32) ${body})`;
  return guest(`${data(0, "127.0.0.1")} ${fields} ${entry}`, `(memory ${pages})`);
}

const repeat = (times: number, body: string): string =>
  `(loop ${body} (br_if 0 (i32.lt_u (local.tee $count (i32.add (local.get $count) (i32.const 1))) (i32.const ${times}))))`;
const connect = (port: number): string =>
  `(call $tcp_connect (i32.const 0) (i32.const 9) (i32.const ${port}) (i32.const 0))`;
const read = (handle: string): string =>
  `(drop (call $tcp_read ${handle} (i32.const 50) (i32.const 1) (i32.const 0)))`;

/** Each instance reserves at least 4 GiB of address space, so even a few that are kept would show. */
const reservedGib = (): number =>
  Number(/VmSize:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))![1]) / 2 ** 20;
const RESERVED_AT_FIRST = reservedGib();

/** A peer that keeps its connections open. */
async function listen(onConnection: (socket: Socket) => void = () => undefined) {
  const open = new Set<Socket>();
  const server = createServer((socket) => {
    open.add(socket);
    socket.on("error", () => undefined).on("close", () => open.delete(socket));
    onConnection(socket.resume());
  });
  return { open, ...(await onLoopback(server)) };
}

describe("a module that misbehaves, beside one that does not", () => {
  test.each<[string, string, string?]>([
    ["an endless loop", "(loop (br 0))"],
    ["a chain of tail calls", "(call $again)", "(func $again (return_call $again))"],
    ["a loop that catches everything", "(loop (try (do (loop (br 0))) (catch_all)) (br 0))"],
    ["a loop of exceptions", "(loop (try (do (throw $up)) (catch_all)) (br 0))", "(tag $up)"],
    ["a loop of host calls", "(loop (drop (call $sched_yield)) (br 0))"],
    ["a loop of refused reads", `(loop ${read("(i32.const 1)")} (br 0))`],
    ["a loop of large fills", "(loop (memory.fill (i32.const 9) (i32.const 1) (i32.const 65000)) (br 0))"],
    [
      "recursion that doubles, with no loop",
      "(call $fork (i32.const 60))",
      `(func $fork (param i32) (if (local.get 0) (then ${"(call $fork (i32.sub (local.get 0) (i32.const 1)))".repeat(2)})))`,
    ],
    ["a start function that loops", "", `(func $spin ${SUBMIT} (loop (br 0))) (start $spin)`],
  ])("%s is stopped at its budget, and keeps its result", async (_, body, fields = "") => {
    const request = requestFor(check(`${SUBMIT} ${body}`, fields), { cpu_ms: 20 });
    const [outcome, beside] = await Promise.all([sandbox.run(request), sandbox.run(HONEST)]);
    const ending = { kind: "cpu_exceeded", message: "it used up its CPU budget of 20 ms" };
    expect([outcome, beside]).toMatchObject([{ ending, results: ["127.0.0.1"] }, FINE]);
    expect(outcome.usage.cpuMs).toBeGreaterThanOrEqual(20);
  });

  const failed = (text: string) => ({ ending: { kind: "failed", message: expect.stringContaining(text) } });
  const noted = (text: string) => ({ ending: { kind: "returned" }, notes: [expect.stringContaining(text)] });
  const many = (length: number) => range(length).map(() => expect.anything());

  test.each<[string, Uint8Array, object]>([
    [
      "deep recursion",
      check("(try (do (call $check)) (catch_all (call $check)))"),
      failed("recursion went too deep (in check)"),
    ],
    ["a wild store", check("(i32.store (i32.const -4) (i32.const 1))"), failed("out of bounds (in check)")],
    ["an uncaught exception", check("(throw $up)", "(tag $up)"), failed("did not catch")],
    [
      "too much memory at the start",
      check("", "", 65),
      failed("needs 5 MiB of memory to start, and is granted 4"),
    ],
    ["bytes that are no module", Buffer.from("MZ"), failed("is not WebAssembly")],
    ["a flood of sleeps", check(`(loop ${NAP} (br 0))`), failed("slept more than 10000 times")],
    [
      "memory growth",
      check("(loop (br_if 0 (i32.ge_s (memory.grow (i32.const 1)) (i32.const 0))))"),
      { ...noted("could not grow past 4 MiB"), usage: { peakMemoryBytes: 4 * 1024 * 1024 } },
    ],
    [
      "table growth",
      check(
        "(if (i32.ge_s (table.grow (ref.null func) (i32.const 100000)) (i32.const 0)) (then unreachable))",
        "(table 1 funcref)",
      ),
      { ending: { kind: "returned" } },
    ],
    [
      "a flood of logs",
      check(repeat(5000, "(call $log (i32.const 1) (i32.const 0) (i32.const 9))")),
      { ...noted("the log was cut"), logs: many(256) },
    ],
    [
      "an endless line",
      check(
        `(i32.store (i32.const 104) (i32.const 60000))
        ${repeat(100, "(drop (call $fd_write (i32.const 1) (i32.const 100) (i32.const 1) (i32.const 200)))")}`,
      ),
      { ...noted("was cut at 4 KiB"), logs: many(1) },
    ],
    ["a flood of results", check(repeat(5000, SUBMIT)), { ...noted("may submit 64"), results: many(64) }],
    [
      "large results",
      check(repeat(3, "(drop (call $submit_result (i32.const 0) (i32.const 0x200000)))"), "", 33),
      { ...noted("4 MiB in all"), results: many(2) },
    ],
    [
      "a result above 2 MiB",
      check("(drop (call $submit_result (i32.const 0) (i32.const 0x200001)))", "", 33),
      { ...noted("above 2 MiB"), results: [] },
    ],
  ])("%s ends clearly", async (_, bytes, want) => {
    const outcomes = await Promise.all([sandbox.run(requestFor(bytes)), sandbox.run(HONEST)]);
    expect(outcomes).toMatchObject([want, FINE]);
  });

  test("a flood of handles gets its grant, and they are closed with the run", async () => {
    let accepted = 0;
    const peer = await listen(() => accepted++);
    const outcome = await sandbox.run(requestFor(check(repeat(200, `(drop ${connect(peer.port)})`))));
    expect(outcome).toMatchObject({ ...noted("max_open_connections is 4"), usage: { networkCalls: 200 } });
    await waitFor("the sockets to close", () => accepted === 4 && peer.open.size === 0);
    peer.close();
  });

  test("others finish while busy loops go on, until a signal stops those", async () => {
    const [peer, revoke] = [await listen(), new AbortController()];
    const busy = requestFor(
      check(`(drop ${connect(peer.port)}) (loop (br 0))`),
      {},
      { signal: revoke.signal },
    );
    const loops = Promise.all(range(3).map(() => sandbox.run(busy)));
    await waitFor("the loops to begin", () => peer.open.size === 3);
    expect(await sandbox.run(HONEST)).toMatchObject(FINE);
    expect(sandbox.stats()).toMatchObject({ threads: 1, running: 3 });
    revoke.abort("it was revoked");
    const stopped = { ending: { kind: "stopped", message: "it was revoked" } };
    expect([...(await loops), await sandbox.run(busy)]).toMatchObject(range(4).map(() => stopped));
    peer.close();
  });
});

test("waiting is no CPU time, and ends at the timeout", async () => {
  const request = requestFor(check(HIBERNATE), { cpu_ms: 50 }, { timeoutMs: 200 });
  await sandbox.warm(request.module);
  const { ending, usage } = await sandbox.run(request);
  expect(ending).toEqual({ kind: "timed_out", message: "it did not finish within its timeout of 200ms" });
  expect(usage.cpuMs).toBeLessThan(50);
});

test("the wait for admission counts against the timeout", async () => {
  const stop = new AbortController();
  const hog = sandbox.run(requestFor(check(HIBERNATE), { memory_mb: 256 }, { signal: stop.signal }));
  expect((await sandbox.run({ ...HONEST, timeoutMs: 20 })).ending).toEqual({
    kind: "not_admitted",
    message: "the agent had no room for it within its timeout of 20ms",
  });
  const patient = sandbox.run(HONEST);
  stop.abort("enough");
  expect([await hog, await patient]).toMatchObject([{ ending: { kind: "stopped" } }, FINE]);
});

test("a large module is loaded once for all its runs, and again only after a failure or `forget`", async () => {
  const bytes = check(SUBMIT, data(1000, "x".repeat(140_000)), 3);
  const load = jest.fn(async () => bytes).mockRejectedValueOnce(new Error("the poller is away"));
  const request = requestFor(bytes, {}, { module: { ...moduleOf(bytes), load } });
  expect((await sandbox.run(request)).ending).toEqual({
    kind: "failed",
    message: "its module could not be loaded: the poller is away",
  });
  const outcomes = await Promise.all(range(3).map(() => sandbox.run(request)));
  expect([outcomes.flatMap(({ results }) => results).length, load.mock.calls.length]).toEqual([3, 2]);
  sandbox.forget(request.module.sha256);
  await sandbox.run(request);
  expect(load).toHaveBeenCalledTimes(3);
});

test("a thread that dies fails its runs and is replaced, and closing stops what still runs", async () => {
  const [own, peer] = [new Sandbox({ memoryMb: 64, runs: 8, threads: 1 }), await listen()];
  const waiting = requestFor(check(read(connect(peer.port))));
  const workers: Worker[] = [];
  const onWorker = (message: any): void => void workers.push(message.worker);
  subscribe("worker_threads", onWorker);
  const doomed = own.run(waiting);
  await waitFor("the run to connect", () => peer.open.size === 1);
  unsubscribe("worker_threads", onWorker);
  await workers[0]!.terminate();
  expect((await doomed).ending).toEqual({ kind: "failed", message: "its thread ended" });
  await waitFor("its socket to close", () => peer.open.size === 0);

  const next = own.run(waiting);
  await waitFor("a new thread to connect", () => peer.open.size === 1);
  await own.close();
  expect([(await next).ending.kind, (await own.run(HONEST)).ending.kind]).toEqual(["stopped", "stopped"]);
  await waitFor("the threads to end", () => own.stats().threads === 0);
  peer.close();
});

test("a thread that stops answering is ended", async () => {
  const own = new Sandbox({ memoryMb: 256, runs: 1, threads: 1 }, { stallMs: 10 });
  // One instruction cannot be paused, and this one takes longer than that.
  const fill = "(loop (memory.fill (i32.const 0) (i32.const 1) (i32.const 0x10000000)) (br 0))";
  const { ending } = await own.run(requestFor(check(fill, "", 4096), { memory_mb: 256 }));
  expect(ending).toEqual({ kind: "failed", message: expect.stringContaining("stopped answering") });
  await waitFor("the thread to end", () => own.stats().threads === 0);
});

test("a thousand runs released while their module is replaced leave no thread, socket or memory", async () => {
  const before = reservedGib();
  const own = new Sandbox({ memoryMb: 1024, runs: 128, threads: 2 }, { idleMs: 100 });
  const replace = new AbortController();
  let served = 0;
  const peer = await listen((socket) => {
    if (++served === 200) {
      own.forget(old.module.sha256);
      replace.abort("it was replaced");
    }
    if (served < 150 || served >= 200) socket.write("!");
  });
  const version = (fields: string): Uint8Array => check(`${read(connect(peer.port))} ${SUBMIT}`, fields);
  const old = requestFor(version(""));
  const fresh = requestFor(version("(global i32 (i32.const 2))"));
  const signal = (): AbortSignal => AbortSignal.any([replace.signal]);
  const olds = Promise.all(range(1000).map(() => own.run({ ...old, signal: signal() })));
  await waitFor("the replacement", () => replace.signal.aborted);
  const news = await Promise.all(range(100).map(() => own.run(fresh)));

  expect(new Set((await olds).map(({ ending }) => ending.kind))).toEqual(new Set(["returned", "stopped"]));
  expect(news.filter(({ results }) => results.length === 1)).toHaveLength(100);
  expect(own.stats()).toMatchObject({ running: 0, waiting: 0, modules: 1 });
  await waitFor("the threads and sockets to end", () => own.stats().threads === 0 && peer.open.size === 0);
  await waitFor("the memory to be freed", () => reservedGib() < before + 20);
  own.forget(fresh.module.sha256);
  expect(own.stats().modules).toBe(0);
  peer.close();
});

test("a thread that lives on frees the memory of runs that returned, trapped or were stopped", async () => {
  for (const body of ["", "unreachable", HIBERNATE]) {
    const request = requestFor(check(body, "", 64), {}, { timeoutMs: 200 });
    await sandbox.warm(request.module);
    await Promise.all(range(30).map(() => sandbox.run(request)));
  }
  await waitFor("the memory to be freed", () => reservedGib() < RESERVED_AT_FIRST + 60);
  expect(sandbox.stats().threads).toBeGreaterThan(0);
});
