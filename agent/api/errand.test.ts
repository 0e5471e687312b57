import { randomBytes, X509Certificate } from "node:crypto";
import { afterAll, expect, test } from "@jest/globals";
import { createAuthority, createIdentity, type Identity } from "../../cli/demo/servers/authority.ts";
import { closedPort } from "../../cli/demo/servers/listeners.ts";
import { serveApi, type Api, type ApiServer } from "../../cli/simulator/apis/api-server.ts";
import { armisApi } from "../../cli/simulator/apis/armis.ts";
import { detach } from "../../shared/attachments.ts";
import { range } from "../../shared/collections.ts";
import { apiReplies } from "../../shared/contracts/api-errand.ts";
import { Probes } from "../probes/probes.ts";
import { retryAfterMs } from "./client.ts";

const TOKEN = "0123456789abcdef-token";
const probes = new Probes();
const servers: ApiServer[] = [];
afterAll(() => Promise.all([probes.close(), ...servers.map((server) => server.close())]));

async function serve(api: Api = () => ({ body: {} }), identity?: Identity) {
  servers.push(await serveApi(api, identity));
  return servers.at(-1)!;
}

async function send(url: string, more: object = {}, secret: object = {}) {
  const errand = {
    url,
    auth: "netbox",
    tls: { verify: true },
    request_timeout_ms: 60_000,
    requests: [{ get: "/a" }],
  };
  const secrets = [{ type: "token", token: TOKEN, ...secret }] as const;
  const found = await probes.run({ probe: { type: "api", ...errand, ...more }, timeoutMs: 120_000, secrets });
  return { summary: found.summary, replies: (detach(apiReplies, found.attachments?.replies) ?? []) as any[] };
}

test.each([
  { auth: "netbox", token: "abc", want: "Token abc" },
  { auth: "netbox", token: "nbt_key.secret", want: "Bearer nbt_key.secret" },
  { auth: "netbox", token: "Token abc", want: "Token abc" },
  { auth: "token", token: "nbt_abc", want: "Token nbt_abc" },
  { auth: "bearer", token: "abc", want: "Bearer abc" },
  { auth: "proxmox", token: "root@pam!id=abc", want: "PVEAPIToken=root@pam!id=abc" },
])("$auth presents $token as $want", async ({ auth, token, want }) => {
  const server = await serve();
  await send(`${server.url}/below/`, { auth }, { token });
  expect(server.calls).toMatchObject([
    { method: "GET", url: { pathname: "/below/a" }, headers: { authorization: want } },
  ]);
});

test.each([
  { name: "another method", request: { get: "/a", method: "DELETE" } },
  { name: "a whole URL", request: { get: "http://127.0.0.1:9/a" } },
  {
    name: "a POST to a path of its own",
    request: { launch: { api: "/api/users", template: 1, body: "{}" } },
  },
])("an errand cannot ask for $name", async ({ request }) => {
  const server = await serve();
  expect((await send(server.url, { requests: [request] })).summary).toMatch(/does not understand/);
  expect(server.calls).toEqual([]);
});

test("a redirect is followed within the origin, and never out of it", async () => {
  const other = await serve();
  const targets: Record<string, string> = { "/in": "/a", "/out": `${other.url}/a`, "/loop": "/loop" };
  const server = await serve(({ url: { pathname } }) =>
    pathname in targets
      ? { status: 302, headers: { location: targets[pathname]! } }
      : { body: { at: pathname } },
  );
  const hostLike = `//${new URL(other.url).host}/a`;
  const { replies } = await send(server.url, {
    requests: ["/in", "/out", "/loop", hostLike].map((get) => ({ get })),
  });
  expect(replies).toMatchObject([
    { status: 200, body: '{"at":"/a"}' },
    {
      failure: "refused",
      message: expect.stringContaining(`redirects to ${other.url}, which gets no credential`),
    },
    { failure: "refused", message: expect.stringContaining("more than 3 times") },
    { status: 200 },
  ]);
  expect(other.calls).toEqual([]);
});

test("each TLS policy admits what it should, and a refused server is sent nothing", async () => {
  const authority = await createAuthority("Site CA", 30);
  const [identity, misnamed] = [
    await createIdentity(authority, ["127.0.0.1"], 30),
    await createIdentity(authority, ["other"], 30),
  ];
  const print = ({ cert }: Identity) => new X509Certificate(cert).fingerprint256;
  const ca = authority.certificate;
  for (const [name, served, tls, isAdmitted] of [
    ["unknown issuer", identity, { verify: true }, false],
    ["own CA", identity, { verify: true, ca }, true],
    ["own CA, other name", misnamed, { verify: true, ca }, false],
    [
      "pinned, other name",
      misnamed,
      { verify: true, fingerprints: [print(identity), print(misnamed)] },
      true,
    ],
    ["another pinned", identity, { verify: true, fingerprints: [print(misnamed)] }, false],
    ["a pin holds without verify", identity, { verify: false, fingerprints: [print(misnamed)] }, false],
    ["skipped", misnamed, { verify: false }, true],
  ] as const) {
    const server = await serve(undefined, served);
    const [reply] = (await send(server.url, { tls })).replies;
    const want = isAdmitted
      ? { status: 200 }
      : { failure: "refused", message: expect.stringContaining(print(served)) };
    expect([name, reply, server.calls.length]).toMatchObject([name, want, Number(isAdmitted)]);
  }
});

test("no reply holds the token, or its secret half", async () => {
  const half = "5f1c9a7e-secret-half-0b3d";
  const server = await serve(({ url, headers }) => ({
    status: url.pathname === "/a" ? 200 : 403,
    body: { got: headers.authorization, half },
  }));
  const { replies } = await send(
    server.url,
    { auth: "proxmox", requests: [{ get: "/a" }, { get: "/b" }] },
    { token: `root@pam!id=${half}` },
  );
  expect(replies.map(({ body }) => body)).toEqual(
    Array(2).fill('{"got":"PVEAPIToken=[secret]","half":"[secret]"}'),
  );
});

test("a short token that is also a word leaves the data whole", async () => {
  const server = await serve(() => ({ body: { results: [] } }));
  expect((await send(server.url, {}, { token: "results" })).replies[0].body).toBe('{"results":[]}');
});

test("Armis's access token stays in the agent", async () => {
  const data = { secretKey: TOKEN, devices: [], issued: [] as string[] };
  const server = await serve(armisApi(data));
  server.interfere = ({ url, headers }) =>
    url.pathname === "/a" ? { body: [headers.authorization] } : undefined;
  expect((await send(server.url, { auth: "armis" })).replies[0].body).toBe('["[secret]"]');
  expect(server.calls.map(({ headers }) => headers.authorization)).toEqual([undefined, data.issued[0]]);
  const refused = await send(server.url, { auth: "armis" }, { token: "another key" });
  expect(refused.replies).toMatchObject([{ status: 400, reason: "Bad Request for the secret key" }]);
});

test("an answer that unpacks beyond the limit is refused, and those that do not fit together are postponed", async () => {
  const sizes: Record<string, () => string> = {
    "/bomb": () => "x".repeat(9 * 2 ** 20),
    "/dense": () => randomBytes(2 ** 20).toString("hex"),
    "/half": () => randomBytes(450_000).toString("hex"),
  };
  const server = await serve(({ url }) => ({ body: sizes[url.pathname]!() }));
  const outcomes = async (...paths: string[]) =>
    (await send(server.url, { requests: paths.map((get) => ({ get })) })).replies.map(
      (each) => each.failure ?? each.status,
    );
  expect(await outcomes("/bomb")).toEqual(["too_large"]);
  expect(await outcomes("/dense")).toEqual(["too_large"]);
  expect(await outcomes("/half", "/half")).toEqual([200, "postponed"]);
});

test("a silent server times out, and a closed port fails every request", async () => {
  const server = await serve();
  server.interfere = () => new Promise(() => undefined);
  expect((await send(server.url, { request_timeout_ms: 50 })).replies).toMatchObject([
    { failure: "timeout" },
  ]);
  const { host, port } = await closedPort("127.0.0.1");
  const { replies } = await send(`http://${host}:${port}`, {
    requests: range(10).map(() => ({ get: "/a" })),
  });
  expect(replies).toEqual(
    Array(10).fill({ failure: "unreachable", message: `${host}:${port}: connection refused` }),
  );
});

test("after a 429 the rest of the errand is not sent", async () => {
  const server = await serve(() => ({ status: 429, headers: { "retry-after": "7" } }));
  const { replies } = await send(server.url, { requests: range(20).map(() => ({ get: "/a" })) });
  expect([replies[0].retry_after_ms, replies[19].failure, server.calls.length]).toEqual([
    7000,
    "postponed",
    4,
  ]);
});

test.each([
  { after: "120", want: 120_000 },
  { after: "Wed, 21 Oct 2015 07:28:30 GMT", want: 30_000 },
  { after: "Wed, 21 Oct 2015 07:00:00 GMT", want: 0 },
  { after: "soon", want: undefined },
])("Retry-After: $after", ({ after, want }) => {
  expect(retryAfterMs({ "retry-after": after, date: "Wed, 21 Oct 2015 07:28:00 GMT" })).toBe(want);
});
