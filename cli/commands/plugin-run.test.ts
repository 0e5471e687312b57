import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, jest, test } from "@jest/globals";
import { rookery } from "../../test/support/process.ts";
import { writePlugin } from "../../test/support/sandbox.ts";
import { data, guest, submitting } from "../../test/support/wasm.ts";
import { runPlugin } from "./plugin-run.ts";

const scratch = await mkdtemp(join(tmpdir(), "rookery-plugin-run-"));
afterAll(() => rm(scratch, { recursive: true }));

const SCHEMA = {
  type: "object",
  properties: {
    status: { type: "string", default: " warning" },
    summary_secret_ref: { type: "string", secretRef: true },
  },
};
/** Its result is its configuration. */
const echo = await writePlugin(
  join(scratch, "echo"),
  guest(`${data(0, "\x1b[2Jhello")} (func (export "run_check") (call $log (i32.const 1) (i32.const 0) (i32.const 9))
    (drop (call $tcp_close (i32.const 1)))
    (drop (call $submit_result (i32.const 100) (call $get_config (i32.const 100) (i32.const 1000)))))`),
  SCHEMA,
);

async function runHere(path: string, flags: object = {}) {
  const [out, errors] = [process.stdout, process.stderr].map((stream) =>
    jest.spyOn(stream, "write").mockReturnValue(true),
  );
  await runPlugin(path, { params: "{}", timeout: "60s", ...flags });
  const [text, code] = [out!.mock.calls.map(([written]) => written).join(""), process.exitCode];
  for (const spy of [out, errors]) spy!.mockRestore();
  process.exitCode = 0;
  return { code, ...JSON.parse(text) };
}

test("prints the plugin's own result and its usage, with the log apart", async () => {
  const own = { metrics: [{ name: "rtt", value: "1.5" }], display: [{ widget: "new" }], extra: "\x9b" };
  const params = JSON.stringify({ summary_secret_ref: "in the clear", ...own });
  const { code, stdout, stderr } = await rookery(["plugin", "run", echo, "--params", params]);
  const usage = { cpu_ms: expect.any(Number), peak_memory_bytes: 65_536, network_calls: 0 };
  expect([code, JSON.parse(stdout)]).toEqual([
    1,
    { status: "WARNING", summary: "in the clear", ...own, usage },
  ]);
  expect(stdout + stderr).not.toMatch(/[^\P{Cc}\n]/u);
  expect(stderr).toContain("info:  [2Jhello\nnote: tcp_close was denied");
});

test("an unknown flag is UNKNOWN too", async () => {
  const { code, stdout, stderr } = await rookery(["plugin", "run", echo, "--parms"]);
  expect([code, JSON.parse(stdout).status]).toEqual([3, "UNKNOWN"]);
  expect(stderr).toContain("unknown option '--parms'");
});

test.each<[string, Uint8Array, object]>([
  [
    "the worst of several results",
    submitting({ status: "ok", summary: "a" }, { status: "critical", summary: "b" }),
    { code: 2, status: "CRITICAL", summary: "b" },
  ],
  [
    "a trap",
    guest(`(func (export "run_check") unreachable)`),
    { code: 3, status: "UNKNOWN", summary: "execution failed: it trapped: unreachable (in run_check)" },
  ],
])("gives %s", async (name, module, want) => {
  expect(await runHere(await writePlugin(join(scratch, name), module))).toMatchObject(want);
});

test.each<[string, string, object, string]>([
  ["a missing bundle", join(scratch, "none.zip"), {}, "there is no such file"],
  ["params that are not JSON", echo, { params: "{a" }, "--params: expected JSON"],
  ["params against the schema", echo, { params: '{"status": 1}' }, "--params status: "],
  ["a credential", echo, { params: '{"summary_secret_ref": "secretref:db"}' }, "give the secret itself"],
  ["a timeout without a unit", echo, { timeout: "10" }, "--timeout: must be a duration"],
])("refuses %s", async (_, path, flags, cause) => {
  expect(await runHere(path, flags)).toEqual({
    code: 3,
    status: "UNKNOWN",
    summary: expect.stringContaining(cause),
  });
});
