import { createServer, type RequestListener } from "node:http";
import { createServer as createHttpsServer } from "node:https";
import { createServer as createTcpServer } from "node:net";
import zlib from "node:zlib";
import { expect, test } from "@jest/globals";
import { createAuthority, createIdentity } from "../../cli/demo/servers/authority.ts";
import { joinHostPort } from "../../shared/contracts/probes.ts";
import { LOOPBACKS, probing, V4 } from "../../test/support/targets/probing.ts";
import { MAX_BODY_BYTES } from "./http-body.ts";

const { run, listeners } = probing();

async function serve(listener: RequestListener, host = V4): Promise<string> {
  return `http://${joinHostPort(host, (await listeners.tcp(host, createServer(listener))).port)}/`;
}

function answer(status: number, headers = {}, body: string | Buffer = ""): RequestListener {
  return (_request, response) => void response.writeHead(status, headers).end(body);
}
const page = (body: string | Buffer, headers = {}) => answer(200, headers, body);
const encoded = (encoding: string, body: Buffer) => page(body, { "content-encoding": encoding });
const OVERSIZED = `${" ".repeat(MAX_BODY_BYTES)}up`;
const up = { expect_body: "up" };

type Case = [name: string, server: RequestListener, fields: object, status: string, summary: string];

test.each<Case>([
  ["a page", page("hello"), {}, "OK", "HTTP 200 OK, 5 bytes in"],
  ["HEAD", page("", { "content-length": 9 }), { method: "HEAD" }, "OK", "0 bytes"],
  ["status 399", answer(399), {}, "OK", "HTTP 399,"],
  ["status 400", answer(400), {}, "CRITICAL", "HTTP 400 Bad Request: expected 200 to 399"],
  ["an expected 401", answer(401), { expect_status: [401] }, "OK", "HTTP 401"],
  ["an unexpected 200", page(""), { expect_status: [201, 204] }, "CRITICAL", "expected 201 or 204"],
  ["a header", page("", { "x-a": ["1", "two"] }), { expect_headers: { "X-A": "two" } }, "OK", "200"],
  [
    "a wrong header",
    page("", { "x-a": "1" }),
    { expect_headers: { "X-A": "2" } },
    "CRITICAL",
    'X-A does not contain "2"',
  ],
  ["a missing header", page(""), { expect_headers: { "X-A": "" } }, "CRITICAL", "X-A is missing"],
  ["missing text", page("down"), up, "CRITICAL", 'the body does not contain "up"'],
  ["a pattern", page("load: 12"), { expect_body_regex: "^load: \\d+$" }, "OK", "200"],
  ["a missed pattern", page("load: ?"), { expect_body_regex: "\\d" }, "CRITICAL", "does not match /\\d/"],
  [
    "a runaway pattern",
    page(`${"a".repeat(64)}!`),
    { expect_body_regex: "^(a+)+$" },
    "UNKNOWN",
    "did not finish",
  ],
  ["gzip", encoded("gzip", zlib.gzipSync("up")), up, "OK", "200"],
  ["deflate", encoded("deflate", zlib.deflateSync("up")), up, "OK", "200"],
  ["bare deflate", encoded("deflate", zlib.deflateRawSync("up")), up, "OK", "200"],
  ["brotli", encoded("br", zlib.brotliCompressSync("up")), up, "OK", "200"],
  ["zstd", encoded("zstd", zlib.zstdCompressSync("up")), up, "OK", "200"],
  ["broken gzip", encoded("gzip", Buffer.from("is up")), up, "CRITICAL", "the body is not valid gzip"],
  [
    "Latin-1",
    page(Buffer.from("grün", "latin1"), { "content-type": "text/plain; charset=iso-8859-1" }),
    { expect_body: "grün" },
    "OK",
    "200",
  ],
  ["UTF-16", page(Buffer.from("\ufeffup", "utf16le")), up, "OK", "200"],
  ["a body over the limit", page(OVERSIZED), {}, "OK", `over ${MAX_BODY_BYTES} bytes`],
  ["text past the limit", page(OVERSIZED), up, "CRITICAL", "the first 4 MiB of the body"],
  [
    "text that inflates past the limit",
    encoded("gzip", zlib.gzipSync(OVERSIZED)),
    up,
    "CRITICAL",
    "the first 4 MiB",
  ],
  [
    "a slow page",
    (_request, response) => void setTimeout(() => response.end(), 20),
    { warning: { latency: "1ms" } },
    "WARNING",
    "latency is above",
  ],
])("%s", async (_name, server, fields, status, summary) => {
  const found = await run({ type: "http", url: await serve(server), ...fields });
  expect(found).toMatchObject({ status, summary: expect.stringContaining(summary) });
});

test.each([
  ["another protocol", "SSH-2.0-Test\r\n", "the response is not valid HTTP"],
  ["nothing", "", "the connection was closed by the other side"],
  ["half a body", "HTTP/1.1 200 OK\r\ncontent-length: 9\r\n\r\nhalf", "the body broke off"],
  [
    "a bad chunk",
    "HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\n1\r\na\r\nxyz\r\n",
    "the body broke off",
  ],
  ["endless headers", `HTTP/1.1 200 OK\r\nx: ${"x".repeat(70_000)}`, "headers are over 64 KiB"],
  ["an upgrade", "HTTP/1.1 101 Go\r\nconnection: upgrade\r\nupgrade: x\r\n\r\n", "expected 200 to 399"],
])("a server that sends %s is critical", async (_name, bytes, cause) => {
  const { port } = await listeners.tcp(
    V4,
    createTcpServer((socket) => socket.once("data", () => socket.end(bytes))),
  );
  const found = await run({ type: "http", url: `http://${V4}:${port}/` });
  expect(found).toMatchObject({ status: "CRITICAL", summary: expect.stringContaining(cause) });
});

test.each<[string, RequestListener]>([
  ["never answers", () => {}],
  ["never finishes", (_request, response) => void response.write("…")],
])("times out on a server that %s", async (_name, server) => {
  const found = await run({ type: "http", url: await serve(server) }, { timeoutMs: 150 });
  expect(found.summary).toContain("timed out after 150ms");
});

test.each(LOOPBACKS)("sends the method, path, headers and body to %s", async (host) => {
  const url = await serve(async (request, response) => {
    const { host, "x-a": extra } = request.headers;
    response.end([request.method, request.url, host, extra, await request.toArray()].join(" "));
  }, host);
  const request = {
    url: `${url}a?b=c#d`,
    method: "PUT",
    headers: { "X-A": "1", "Content-Length": "99" },
    body: "né",
  };
  const found = await run({ type: "http", ...request, expect_body: `PUT /a?b=c ${new URL(url).host} 1 né` });
  expect(found).toMatchObject({ status: "OK" });
});

const authority = await createAuthority("Root", 3650);
let secureRequests = 0;
const secure = await listeners.tcp(
  V4,
  createHttpsServer(await createIdentity(authority, ["site.test"], 10.5), (_request, response) => {
    secureRequests++;
    response.end("up");
  }),
);
const https = {
  type: "http",
  url: `https://${V4}:${secure.port}/`,
  headers: { Host: "site.test" },
  ca: authority.certificate,
};

test("HTTPS gives each phase, and their sum as the latency", async () => {
  const { status, metrics } = await run(https);
  const phases = ["dns_ms", "connect_ms", "tls_ms", "first_byte_ms", "transfer_ms"].map(
    (name) => metrics[name]!,
  );

  expect(status).toBe("OK");
  expect(metrics).toMatchObject({ status_code: 200, redirects: 0, body_bytes: 2 });
  expect(metrics.certificate_expires_in_days).toBeCloseTo(10.5, 1);
  expect(metrics.latency_ms).toBeCloseTo(
    phases.reduce((sum, ms) => sum + ms),
    1,
  );
});

test.each([
  ["an expiry level", { warning: { expires_in: "14d" } }, "WARNING", "expires in 10 days", 1],
  ["an unknown issuer", { ca: undefined }, "CRITICAL", 'the issuer "Root" is unknown', 0],
  ["a wrong name", { headers: {} }, "CRITICAL", "wrong name", 0],
  ["verification off", { ca: undefined, headers: {}, verify: false }, "OK", "HTTP 200", 1],
])("HTTPS with %s", async (_name, fields, status, summary, requests) => {
  secureRequests = 0;
  expect(await run({ ...https, ...fields })).toMatchObject({
    status,
    summary: expect.stringContaining(summary),
  });
  expect(secureRequests).toBe(requests);
});
