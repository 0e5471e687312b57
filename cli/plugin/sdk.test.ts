import { createSocket } from "node:dgram";
import { once } from "node:events";
import fs from "node:fs";
import { createServer as createHttpServer } from "node:http";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import { WebSocketServer } from "ws";
import { findingOf } from "../../agent/plugins/result/finding.ts";
import { Sandbox } from "../../agent/plugins/sandbox/sandbox.ts";
import { PACKAGE_ROOT } from "../../shared/package-root.ts";
import { readBundle, type Bundle } from "../../shared/plugins/bundle.ts";
import { requestedGrant } from "../../shared/plugins/grant.ts";
import { checkParams, configOf } from "../../shared/plugins/params.ts";
import { closedPort, onLoopback } from "../../test/support/loopback.ts";
import { moduleOf } from "../../test/support/wasm.ts";
import { build } from "./build.ts";
import { openPlugin } from "./open.ts";
import { scaffold } from "./scaffold.ts";

const scratch = fs.mkdtempSync(join(tmpdir(), "rookery-sdk-"));
const sandbox = new Sandbox({ memoryMb: 256, runs: 4, threads: 1 });
const httpServer = createHttpServer(async (request, response) => {
  const { authorization = "", "x-echo": echo } = request.headers;
  if (request.method === "PUT") request.pipe(response.writeHead(201, { "X-Echo": echo }));
  else response.end(request.url!.startsWith("/large") ? "x".repeat(100_000) : `hello ${authorization}`);
});
const web = await onLoopback(httpServer);
afterAll(async () => {
  web.close();
  await sandbox.close();
  fs.rmSync(scratch, { recursive: true });
});

async function run(bundle: Bundle, params: object) {
  const checked = checkParams(bundle.schema, params, { clearSecrets: true });
  if (!checked.ok) throw new Error(JSON.stringify(checked.problems));
  const outcome = await sandbox.run({
    module: moduleOf(bundle.module),
    entrypoint: bundle.manifest.entrypoint,
    grant: requestedGrant(bundle.manifest),
    config: JSON.stringify(configOf(bundle.schema, checked.value, (name) => `value of ${name}`)),
    timeoutMs: 60_000,
  });
  return { ...findingOf(outcome, { version: "1.0.0", widgets: null }, []), outcome };
}

async function started(template: string): Promise<Bundle> {
  const dir = join(scratch, `my-${template}`);
  await scaffold(dir, template);
  const { path, warnings } = await build(dir);
  expect(warnings).toEqual([]);
  return readBundle(fs.readFileSync(path));
}

const PATIENT = { timeout_ms: 60_000, warn_ms: 60_000, crit_ms: 60_000 };

describe("a new TCP project", () => {
  let bundle: Bundle;
  beforeAll(async () => void (bundle = await started("tcp")));

  test("has the module that the example gives in its own folder, with the functions' names", async () => {
    const example = await openPlugin(join(PACKAGE_ROOT, "examples/plugins/tcp-checker"));
    expect([bundle.manifest.id, bundle.moduleSha256]).toEqual(["my-tcp", example.moduleSha256]);
    expect(Buffer.from(bundle.module).includes("src/index/check")).toBe(true);
  });

  test("judges a port, its speed and its greeting, in two pages of memory", async () => {
    const { port, close } = await onLoopback(
      createServer((socket) => socket.on("error", () => {}).end("SSH-2.0\r\n")),
    );
    const good = await run(bundle, { ...PATIENT, port, expect: "SSH" });
    expect(good).toMatchObject({
      status: "OK",
      metrics: { plugin_memory_bytes: 131_072 },
      report: { notes: [] },
    });
    expect(good.report.conditions).toMatchObject([{ id: "port", status: "OK" }]);
    expect((await run(bundle, { ...PATIENT, port, warn_ms: 0 })).status).toBe("WARNING");
    expect((await run(bundle, { ...PATIENT, port, expect: "220" })).summary).toBe('the greeting lacks "220"');
    close();
    expect(await run(bundle, { ...PATIENT, port: await closedPort(), alert_at_once: true })).toMatchObject({
      status: "CRITICAL",
      report: { events: [{ severity: "High", condition: "port" }], conditions: [{ alert_hint: true }] },
    });
  });

  test("does not compile with a misspelt param, and says where", async () => {
    const file = join(scratch, "my-tcp/src/index.ts");
    fs.writeFileSync(file, fs.readFileSync(file, "utf8").replace("config.host", "config.hots"));
    await expect(build(join(scratch, "my-tcp"))).rejects.toThrow(
      /ERROR TS2339: Property 'hots'.*src\/index\.ts\(\d+,\d+\)/s,
    );
  });
});

test("a new HTTP project judges the status and the body, and sends its token", async () => {
  const bundle = await started("http");
  const params = { ...PATIENT, url: `http://127.0.0.1:${web.port}/` };
  const good = await run(bundle, { ...params, token_secret_ref: "t0", expect_text: "Bearer t0" });
  expect(good).toMatchObject({ status: "OK", metrics: { body_bytes: 15 }, report: { notes: [] } });
  expect((await run(bundle, { ...params, expect_status: 204 })).summary).toBe("HTTP 200, but expected 204");
  expect((await run(bundle, { ...params, expect_text: "bye" })).status).toBe("CRITICAL");
  expect((await run(bundle, { url: `http://127.0.0.2:${web.port}/` })).status).toBe("UNKNOWN");
});

describe("the SDK", () => {
  let bundle: Bundle;
  beforeAll(async () => void (bundle = await openPlugin(join(PACKAGE_ROOT, "test/fixtures/sdk-plugin"))));

  async function said(name: string, params: object = {}): Promise<string[]> {
    const { status, summary, outcome } = await run(bundle, { case: name, ...params });
    if (status !== "OK") throw new Error(summary);
    return JSON.parse(JSON.parse(outcome.results[0]!).summary);
  }

  test("types the params, whatever their names and size", async () => {
    const params = { big: 2 ** 40, ratio: 0.5, "2-way": true, raw: { a: "b" }, static: [[], [1.5]] };
    const more = { key_secret_ref: "secretref:k", targets: [{ name: "db" }], texts: ["x".repeat(40_000)] };
    expect(await said("params", { ...params, ...more })).toEqual([
      "1099511627776 0.5 true b",
      "1.5 value of k db 40000",
    ]);
  });

  test("reads and writes JSON and base64 as Node does", async () => {
    const valid = fc.sample(fc.json({ stringUnit: "binary", maxDepth: 3 }), { seed: 7, numRuns: 100 });
    const damaged = valid.map((text, at) => [...text].toSpliced(at % 7, 1).join(""));
    const edges = [
      ' [ "\\u00E9\\/\\b" , -0.5E+2 ] ',
      "[1,]",
      '{"a":1,}',
      "01",
      "1.",
      '"\\x"',
      '"\\u12"',
      '"\n"',
      "",
      "[[",
      "nul",
    ];
    const texts = [...valid, ...damaged, ...edges];
    const answers = await said("texts", { texts });
    const parsed = (text: string) => {
      try {
        return JSON.parse(text);
      } catch {
        return "refused";
      }
    };
    for (const [at, text] of texts.entries()) {
      const [json, ...rest] = answers.slice(at * 3, at * 3 + 3);
      expect([parsed(json!), ...rest]).toEqual([parsed(text), Buffer.from(text).toString("base64"), text]);
    }
    const [deep] = await said("texts", { texts: ["[".repeat(5000)] });
    expect(deep).toBe("not valid JSON: expected less nesting at character 65");
  });

  test("reads, formats and judges numbers", async () => {
    expect(await said("numbers")).toEqual([
      "9007199254740993 15 -1.0",
      "true none",
      "2 1.23 0 8",
      "0 2 3 1 2",
    ]);
  });

  test("builds every part of a result", async () => {
    const { status, summary, metrics, report } = await run(bundle, { case: "everything" });
    expect([status, summary, metrics.tiny, metrics.used]).toEqual(["WARNING", 'a "slow"\\ é', 1e-9, 5]);
    expect(report).toMatchObject({
      details: "one\ntwo",
      labels: { site: "lab" },
      scales: { tiny: { unit: "s", warn: 1, crit: 2, min: 0, max: 3 } },
      events: [{ severity: "Medium", message: "slow", condition: "speed" }],
      conditions: [{ id: "speed", alert_hint: true }],
      widgets: [
        { label: "Badge", status: "CRITICAL", uptime: "99%" },
        { value: "5", tone: "info", layout: "half" },
        { rows: [{ key: "k", value: "v" }] },
        { values: [1, 2.5], tone: "error" },
        { content: "**b**", layout: "full" },
      ],
      notes: [],
    });
  });

  test("sleeps and logs, and serves the standard library's clocks, console and random", async () => {
    const before = Date.now();
    const { summary, report } = await run(bundle, { case: "host" });
    const [slept, now, random] = JSON.parse(summary).map(Number);
    expect([slept >= 19, now >= before - 1000 && now <= Date.now() + 1000]).toEqual([true, true]);
    expect(Number((await said("host"))[2])).not.toBe(random);
    expect(report.logs.map(({ level, text }) => `${level} ${text}`)).toEqual([
      "warn by the SDK",
      "info by the console",
      "debug traced 2",
    ]);
  });

  test("speaks HTTP, and keeps a URL's secrets out of its errors", async () => {
    expect(await said("http", { port: web.port })).toEqual([
      "201 hi é",
      `cannot GET 127.0.0.1:${web.port}: the request or the answer is too large; see maxBytes`,
      `cannot GET 127.0.0.2:${web.port}: the plugin's capabilities or allowlists do not allow it`,
    ]);
  });

  test("speaks TCP", async () => {
    const { port, close } = await onLoopback(
      createServer((socket) => socket.on("error", () => {}).once("data", (data) => socket.end(data))),
    );
    expect(await said("tcp", { port })).toEqual([
      `cannot read a line from 127.0.0.1:${port}: it timed out`,
      "one",
      "tw",
      "othree",
      `cannot read a line from 127.0.0.1:${port}: the connection is closed`,
      `cannot write to 127.0.0.1:${port}: the connection is closed`,
    ]);
    close();
  });

  test("speaks UDP", async () => {
    const socket = createSocket("udp4").bind(0, "127.0.0.1").unref();
    await once(socket, "listening");
    const [[datagram], sent] = await Promise.all([
      once(socket, "message"),
      said("udp", { port: socket.address().port }),
    ]);
    expect([String(datagram), sent]).toEqual(["ping", ["4"]]);
    socket.close();
  });

  test("speaks WebSocket", async () => {
    new WebSocketServer({ server: httpServer }).on("connection", (socket, { headers }) =>
      socket.on("message", (data) => socket.send(`${headers["x-echo"]} ${data}`, () => socket.close(1000))),
    );
    expect(await said("websocket", { port: web.port })).toEqual([
      `cannot receive from 127.0.0.1:${web.port}: it timed out`,
      "hi é",
      `cannot receive from 127.0.0.1:${web.port}: the connection is closed`,
    ]);
  });

  test("makes 64 MB of garbage in 8 MB of memory", async () => {
    expect(await said("garbage")).toEqual([]);
  });

  test.each([
    ["throw", /^plugin error: no 'luck' +at src\/index\.ts:\d+:\d+$/],
    ["unchecked", /^plugin error: not valid JSON: expected a string at character 2$/],
    ["recursion", /^plugin error: stack overflow|^execution failed: .*stack/],
  ])("ends a run with the cause: %s", async (name, summary) => {
    expect(await run(bundle, { case: name })).toMatchObject({
      status: "UNKNOWN",
      summary: expect.stringMatching(summary),
    });
  });
});
