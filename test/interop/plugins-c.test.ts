import { execFile } from "node:child_process";
import { cp, readFile, writeFile } from "node:fs/promises";
import { createServer as createHttpServer } from "node:http";
import { createServer } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, expect, test } from "@jest/globals";
import { Listeners } from "../../cli/demo/servers/listeners.ts";
import { PACKAGE_ROOT } from "../../shared/package-root.ts";
import { rookery } from "../support/process.ts";
import { removeDirectory, temporaryDirectory } from "../support/rookery.ts";

const EXAMPLE = join(PACKAGE_ROOT, "examples/plugins/c-banner");
const HOST = "127.0.0.1";
const WAIT_MS = 40;

const listeners = new Listeners();
afterAll(() => listeners.close());

/** It greets, and keeps what its first caller says. */
async function greeter() {
  const heard = Promise.withResolvers<string>();
  const server = createServer((socket) => {
    socket.write('220 "mail" is ready\r\nmore\r\n');
    heard.resolve(text(socket));
  });
  return { ...(await listeners.tcp(HOST, server)), heard: heard.promise };
}

async function healthUrl(status: number): Promise<string> {
  const server = createHttpServer((_request, response) => response.writeHead(status).end("health"));
  return `http://${HOST}:${(await listeners.tcp(HOST, server)).port}/`;
}

describe.each([
  { model: "reactor", entrypoint: "run_check" },
  { model: "command", entrypoint: "_start" },
])("built by clang as a $model", ({ model, entrypoint }) => {
  let folder: string;
  beforeAll(async () => {
    folder = await temporaryDirectory();
    await cp(EXAMPLE, folder, { recursive: true });
    const manifest = join(folder, "plugin.yaml");
    await writeFile(manifest, (await readFile(manifest, "utf8")).replace("run_check", entrypoint));
    const flags = ["--target=wasm32-wasi", `-mexec-model=${model}`, "-O2", "-Wall", "-Wextra", "-Werror"];
    await promisify(execFile)("clang", [...flags, "-o", "plugin.wasm", "banner.c"], { cwd: folder });
  });
  afterAll(() => removeDirectory(folder));

  const run = (params: object) =>
    rookery(["plugin", "run", folder, "--params", JSON.stringify(params), "--timeout", "60s"]);

  test("it reads its config, prints, sleeps, and speaks TCP and HTTP", async () => {
    const { host, port, heard } = await greeter();
    const { code, stdout, stderr } = await run({
      host,
      port,
      wait_ms: WAIT_MS,
      health_url: await healthUrl(503),
    });
    const result = JSON.parse(stdout);
    expect(result).toMatchObject({
      status: "WARNING",
      summary: "220 ?mail? is ready, but the health URL answers 503",
    });
    expect(Number(/^banner_time=([\d.]+)ms$/.exec(result.perfdata)?.[1])).toBeGreaterThanOrEqual(WAIT_MS);
    expect(stderr).toContain(`connected to ${host}:${port}`);
    expect([code, await heard]).toEqual([1, "QUIT\r\n"]);
  });

  test("it is told when the grant refuses a host", async () => {
    const { host, port } = await greeter();
    // This name is loopback by definition, and is not in the manifest.
    const { code, stdout, stderr } = await run({ host, port, health_url: `http://other.localhost:${port}/` });
    expect([code, JSON.parse(stdout).summary]).toEqual([3, "cannot ask the health URL (code -2)"]);
    expect(stderr).toContain("other.localhost is not in allowed_domains");
  });
});
