import { createServer, type IncomingHttpHeaders, type RequestListener } from "node:http";
import { createServer as createHttpsServer } from "node:https";
import { text } from "node:stream/consumers";
import type { TLSSocket } from "node:tls";
import { brotliCompressSync, gzipSync } from "node:zlib";
import { describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import { createAuthority, createIdentity } from "../../../cli/demo/servers/authority.ts";
import { guestNetworks, json, textOf, V4, type Setting } from "../../../test/support/guest-network.ts";
import { blanking } from "./blanking.ts";
import { CODES, MAX_PAYLOAD_BYTES } from "./contract.ts";

const { listeners, open } = guestNetworks();

type Heard = { method: string; headers: IncomingHttpHeaders; body: string };

function answer(status: number, headers = {}, body: string | Buffer = ""): RequestListener {
  return (_request, response) => void response.writeHead(status, headers).end(body);
}

/** A site that gives these answers in turn, and keeps to the last. */
async function site(...answers: RequestListener[]) {
  const heard: Heard[] = [];
  const server = createServer(async (request, response) => {
    heard.push({ method: request.method!, headers: request.headers, body: await text(request) });
    response.sendDate = false;
    (answers[heard.length - 1] ?? answers.at(-1) ?? answer(200))(request, response);
  });
  return { heard, url: `http://a.test:${(await listeners.tcp(V4, server)).port}/` };
}

async function ask(fields: object, setting?: Setting, capacity = 2 * MAX_PAYLOAD_BYTES) {
  const { network, sockets } = open(setting);
  const given = textOf(
    await network.httpRequest(json({ response_mode: "Status_Body", ...fields }), capacity),
  );
  expect(sockets.filter(({ destroyed }) => !destroyed)).toEqual([]);
  return { given, notes: network.notes.join("\n") };
}

test("the JSON response", async () => {
  const { url } = await site(
    answer(404, { "x-two": ["a", "b"], "content-TYPE": "text/plain" }, "gone"),
    answer(204),
  );
  expect(JSON.parse(String((await ask({ url, response_mode: null })).given))).toEqual({
    status: 404,
    headers: { "X-Two": "a,b", "Content-Type": "text/plain" },
    body_base64: "Z29uZQ==",
    body_encoding: "base64",
  });
  const bare = '{"status":204,"body_base64":"","body_encoding":"base64"}';
  expect((await ask({ url, response_mode: "" }, {}, bare.length)).given).toBe(bare);
  expect((await ask({ url, response_mode: "" }, {}, bare.length - 1)).given).toBe(CODES.too_large);
});

test("the request is the guest's, but its framing and its Host are the agent's", async () => {
  const { url, heard } = await site();
  const reserved = {
    Host: "b.test",
    "Content-Length": "1",
    "Transfer-Encoding": "chunked",
    Upgrade: "h2c",
    "Proxy-Authorization": "x",
  };
  const fields = {
    method: " put ",
    headers: { " ": "x", "X-Name": "é", ...reserved },
    body: "no",
    body_base64: "eWVz",
  };
  const { notes } = await ask({ url: url.replace("//", "//me:p%40ss@"), ...fields });
  expect(heard).toEqual([
    {
      method: "PUT",
      body: "yes",
      headers: {
        host: new URL(url).host,
        connection: "close",
        "content-length": "3",
        "user-agent": "Rookery",
        accept: "*/*",
        authorization: `Basic ${btoa("me:p@ss")}`,
        "x-name": Buffer.from("é").toString("latin1"),
      },
    },
  ]);
  expect(notes).toContain("Host header was left out");
});

test.each<[string, object, number, string]>([
  ["no URL", { url: undefined }, CODES.invalid, "url is missing"],
  ["a file", { url: "file:///none" }, CODES.invalid, "must start with http://"],
  ["a method with a space", { method: "GET /x" }, CODES.invalid, "the method"],
  ["CONNECT", { method: "connect" }, CODES.denied, "CONNECT is denied"],
  ["a line break in a value", { headers: { a: "1\r\nb: 2" } }, CODES.invalid, "line break"],
  ["a line break in a name", { headers: { "a: 1\r\nb": "2" } }, CODES.invalid, "header's name"],
  ["a number as a header", { headers: { a: 1 } }, CODES.invalid, "headers.a"],
  ["base64 without padding", { body_base64: "eQ" }, CODES.invalid, "base64"],
  ["huge headers", { headers: { a: "x".repeat(65_536) } }, CODES.too_large, "over 64 KiB"],
  ["a huge request", { body: "x".repeat(MAX_PAYLOAD_BYTES) }, CODES.too_large, "over 2 MiB"],
])("%s is not sent", async (_name, fields, code, note) => {
  const { url, heard } = await site();
  expect([await ask({ url, ...fields }), heard]).toEqual([
    { given: code, notes: expect.stringContaining(note) },
    [],
  ]);
});

const GZIP = { "content-encoding": "gzip" };
const BOMB = gzipSync(Buffer.alloc(MAX_PAYLOAD_BYTES + 1));
const unfinished: RequestListener = (_request, response) => response.write("a", () => response.destroy());

test.each<[string, RequestListener, object, string | number]>([
  [
    "a body at the limit",
    answer(200, {}, "x".repeat(MAX_PAYLOAD_BYTES)),
    {},
    `200\n${"x".repeat(MAX_PAYLOAD_BYTES)}`,
  ],
  ["a body over it", answer(200, {}, "x".repeat(MAX_PAYLOAD_BYTES + 1)), {}, CODES.too_large],
  ["gzip unasked", answer(200, GZIP, gzipSync("plain")), {}, "200\nplain"],
  ["gzip as asked", answer(200, GZIP, "as sent"), { headers: { "Accept-Encoding": "gzip" } }, "200\nas sent"],
  ["a body that unpacks past the limit", answer(200, GZIP, BOMB), {}, CODES.too_large],
  ["a body that breaks off", unfinished, {}, CODES.failed],
  ["no answer", () => undefined, { timeout_ms: 20 }, CODES.timeout],
  ["a change of protocol", answer(101, { connection: "upgrade", upgrade: "x" }), {}, CODES.failed],
  ["endless redirects", answer(302, { location: "/" }), {}, CODES.failed],
  ["a redirect to a file", answer(302, { location: "file:///none" }), {}, CODES.failed],
])("%s", async (_name, listener, fields, given) => {
  expect((await ask({ url: (await site(listener)).url, ...fields })).given).toBe(given);
});

test("a redirect keeps the body on 307, and the guest's keys within the origin", async () => {
  const other = await site();
  const { url, heard } = await site(answer(307, { location: "/b" }), answer(302, { location: other.url }));
  await ask({ url, method: "POST", body: "data", headers: { "X-Key": "k" } });
  expect(
    [...heard, ...other.heard].map(({ method, body, headers }) => [method, body, headers["x-key"]]),
  ).toEqual([
    ["POST", "data", "k"],
    ["POST", "data", "k"],
    ["GET", "", undefined],
  ]);
});

describe("a credential", () => {
  const TOKEN = "Sword/Fish+42";
  const HIDDEN = "*".repeat(TOKEN.length);
  const injection = { hosts: ["A.test", "c.test"], credential: { type: "token", token: TOKEN } } as const;

  test.each([
    ["a.test", `Bearer ${TOKEN}`],
    ["a.test.", `Bearer ${TOKEN}`],
    ["x.a.test", "mine"],
    [V4, "mine"],
  ])("%s is sent %s", async (host, authorization) => {
    const { url, heard } = await site();
    await ask({ url: url.replace("a.test", host), headers: { AUTHORIZATION: "mine" } }, { injection });
    expect(heard[0]!.headers.authorization).toBe(authorization);
  });

  test("stays behind at the first change of origin, even for a listed host or on the way back", async () => {
    const to =
      (host: string): RequestListener =>
      (request, response) =>
        answer(302, { location: `http://${host}:${request.socket.localPort}/` })(request, response);
    const { url, heard } = await site(to("a.test"), to("c.test"), to("a.test"), answer(200));
    await ask({ url }, { injection });
    expect(heard.map(({ headers }) => "authorization" in headers)).toEqual([true, true, false, false]);
  });

  test("travels without the headers that could disguise its echo or pass it on", async () => {
    const { url, heard } = await site();
    const headers = { Range: "bytes=0-3", "X-Forwarded-Host": "b.test", "Accept-Encoding": "gzip" };
    await ask({ url, headers }, { injection });
    expect(Object.keys(heard[0]!.headers).filter((name) => /range|forwarded/.test(name))).toEqual([]);
    expect(heard[0]!.headers["accept-encoding"]).toBe("identity");
  });

  test.each<[string, RequestListener, object, string | number]>([
    ["an echo", answer(200, {}, `<${TOKEN}>`), {}, `200\n<${HIDDEN}>`],
    ["an echo in a URL", answer(200, {}, encodeURIComponent(TOKEN)), {}, `200\n${HIDDEN}****`],
    ["an echo in base64", answer(200, {}, btoa(TOKEN)), {}, `200\n${HIDDEN}*****==`],
    [
      "a compressed echo",
      answer(200, { "content-encoding": "br" }, brotliCompressSync(TOKEN)),
      { headers: { "Accept-Encoding": "br" } },
      `200\n${HIDDEN}`,
    ],
    ["an unknown encoding", answer(200, { "content-encoding": "lzma" }, "?"), {}, CODES.failed],
    ["an echo in a redirect", answer(302, { location: `http://b.test/?${TOKEN}` }), {}, CODES.denied],
    ["TRACE", answer(200), { method: "trace" }, CODES.denied],
    ["TRACE by another name", answer(200), { headers: { "X-HTTP-Method-Override": "TRACE" } }, CODES.denied],
  ])("%s", async (_name, listener, fields, given) => {
    const asked = await ask({ url: (await site(listener)).url, ...fields }, { injection });
    expect(asked).toEqual({ given, notes: expect.not.stringContaining(TOKEN) });
  });

  test("a login is blanked in headers", async () => {
    const { url } = await site((request, response) =>
      answer(200, { "x-echo": request.headers.authorization, "x-user": "me:abc" })(request, response),
    );
    const credential = { type: "basic", username: "me", password: "abc" } as const;
    const { given } = await ask({ url, response_mode: "json" }, { injection: { ...injection, credential } });
    expect(JSON.parse(String(given)).headers).toEqual({ "X-Echo": "*".repeat(14), "X-User": "******" });
  });

  test("another host cannot use blanking to try guesses", async () => {
    const { url } = await site(answer(200, {}, TOKEN));
    expect((await ask({ url: url.replace("a.test", "b.test") }, { injection })).given).toBe(`200\n${TOKEN}`);
  });

  test("is blanked wherever it lies inside base64", () => {
    const texts = fc.tuple(fc.string(), fc.string({ minLength: 6, unit: "grapheme" }), fc.string());
    fc.assert(
      fc.property(texts, fc.constantFrom("base64", "base64url"), ([before, token, after], encoding) => {
        const echo = Buffer.from(Buffer.from(before + token + after).toString(encoding));
        const stars = blanking({ type: "token", token })(echo).filter((byte) => byte === 0x2a).length;
        return stars >= (Buffer.byteLength(token) * 4) / 3 - 2;
      }),
      { seed: 7 },
    );
  });
});

describe("TLS", () => {
  async function secureSite() {
    const authority = await createAuthority("Root", 1);
    const client = await createIdentity(undefined, ["agent"], 1);
    const options = {
      ...(await createIdentity(authority, ["a.test", "c.test"], 1)),
      requestCert: true,
      rejectUnauthorized: false,
    };
    const server = createHttpsServer(options, ({ url, socket }, response) => {
      if (url === "/away") response.writeHead(302, { location: `https://c.test:${socket.localPort}/` });
      response.end((socket as TLSSocket).getPeerX509Certificate()?.subject ?? "nobody");
    });
    const certificate = { certificate: client.cert, private_key: client.key, ca: authority.certificate };
    return { port: (await listeners.tcp(V4, server)).port, certificate };
  }
  let started: ReturnType<typeof secureSite> | undefined;
  const SKIP = { insecure_skip_verify: true };

  test.each<[string, string, object, object, string | number, string]>([
    ["a listed host gets the client certificate", "a.test/", {}, {}, "200\nCN=agent", ""],
    ["another does not", "b.test/", SKIP, {}, "200\nnobody", ""],
    ["nor does one after a redirect", "a.test/away", {}, {}, "200\nnobody", ""],
    ["the CA counts for listed hosts alone", "b.test/", {}, {}, CODES.failed, "is unknown"],
    ["the name is verified, whatever the guest says", "d.test/", SKIP, {}, CODES.failed, "not for d.test"],
    ["without a CA the guest may skip that", "d.test/", SKIP, { ca: undefined }, "200\nCN=agent", ""],
    ["a bad key", "a.test/", {}, { private_key: "none" }, CODES.failed, "not a readable PEM pair"],
  ])("%s", async (_name, where, fields, change, given, note) => {
    const { port, certificate } = await (started ??= secureSite());
    const injection = { hosts: ["a.test", "c.test", "d.test"], certificate: { ...certificate, ...change } };
    const asked = await ask({ url: `https://${where.replace("/", `:${port}/`)}`, ...fields }, { injection });
    expect(asked).toEqual({ given, notes: expect.stringContaining(note) });
  });
});
