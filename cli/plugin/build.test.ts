import { createHash } from "node:crypto";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "@jest/globals";
import { rookery } from "../../test/support/process.ts";
import { manifestText, MINIMAL_MODULE } from "../../test/support/plugin-files.ts";
import { guest } from "../../test/support/wasm.ts";
import { build } from "./build.ts";
import { scaffold } from "./scaffold.ts";

const scratch = fs.mkdtempSync(join(tmpdir(), "rookery-build-"));
afterAll(() => fs.rmSync(scratch, { recursive: true }));

function folder(files: Record<string, string | Uint8Array>, mode = 0o644): string {
  const dir = fs.mkdtempSync(join(scratch, "plugin-"));
  fs.mkdirSync(join(dir, "src"));
  for (const [name, content] of Object.entries(files)) fs.writeFileSync(join(dir, name), content, { mode });
  return dir;
}

test("packs a module from another language to the same bytes anywhere, and warns of what would be denied", async () => {
  const files = {
    "plugin.yaml": manifestText({ capabilities: ["submit_result", "udp_sendto"] }),
    "plugin.wasm": guest(`(func (export "run_check") (drop (call $tcp_close (i32.const 1))))`),
    "notes.txt": "not packed",
  };
  const { sha256 } = await build(folder(files));
  const other = folder(files, 0o700);
  fs.utimesSync(join(other, "plugin.wasm"), 1e9, 1e9);
  const { code, stdout, stderr } = await rookery(["plugin", "build", other], { TZ: "Pacific/Kiritimati" });

  const zip = join(other, "dist/probe-1.0.0.zip");
  expect([code, createHash("sha256").update(fs.readFileSync(zip)).digest("hex")]).toEqual([0, sha256]);
  expect(fs.readFileSync(`${zip}.sha256`, "utf8")).toBe(`${sha256}  probe-1.0.0.zip\n`);
  expect(stdout).toContain(`${zip}\nSHA-256:  ${sha256}`);
  expect(stderr).toMatch(/imports tcp_close, which is not among.*\n.*udp_sendto can reach nothing/);
});

test.each<[string, Record<string, string | Uint8Array>, string]>([
  ["no manifest", {}, "has no plugin.yaml"],
  ["nothing to run", { "plugin.yaml": manifestText() }, "has neither src/index.ts"],
  [
    "two modules",
    { "plugin.yaml": manifestText(), "plugin.wasm": MINIMAL_MODULE, "src/index.ts": "" },
    "has both",
  ],
  [
    "another entrypoint",
    { "plugin.yaml": manifestText({ entrypoint: "go" }), "plugin.wasm": MINIMAL_MODULE },
    "entrypoint go",
  ],
])("build refuses a folder with %s, and writes nothing", async (_, files, cause) => {
  const dir = folder(files);
  await expect(build(dir)).rejects.toThrow(cause);
  expect(fs.existsSync(join(dir, "dist"))).toBe(false);
});

test("new overwrites nothing, and takes any name that can be an id", async () => {
  const dir = folder({ "plugin.yaml": "mine" });
  await expect(scaffold(dir, "tcp")).rejects.toThrow("is not empty");
  expect(fs.readFileSync(join(dir, "plugin.yaml"), "utf8")).toBe("mine");
  await expect(scaffold(join(scratch, "my check"), "tcp")).rejects.toThrow("becomes the plugin's id");
  await scaffold(join(scratch, "404"), "tcp");
  expect(fs.readFileSync(join(scratch, "404/.rookery-sdk/config.ts"), "utf8")).toContain(
    "readonly port: i32",
  );
});
