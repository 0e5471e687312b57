import { createServer as createTcpServer } from "node:net";
import { createServer, type TlsOptions } from "node:tls";
import { expect, test } from "@jest/globals";
import { createAuthority, createIdentity, inDays, type Identity } from "../../cli/demo/servers/authority.ts";
import type { Issuer } from "../../shared/certificates.ts";
import { LOOPBACKS, probing, V4 } from "../../test/support/targets/probing.ts";

const { run, listeners } = probing(() => ({ hosts: new Map([["site.test", [V4]]]) }));
const root = await createAuthority("Root", 3650);
const middle = await createAuthority("Middle", 1000, root);
const expiring = await createAuthority("Expiring", 3.5, root);
const NAMES = ["site.test", "*.site.test", V4, "::1"] as const;
const leaf = (days: number, issuer = root) => createIdentity(issuer, NAMES, days);
const good = await leaf(90.5);
const selfSigned = await createIdentity(undefined, NAMES, 90);

function chained({ key, cert }: Identity, ...issuers: Issuer[]): Identity {
  return { key, cert: [cert, ...issuers.map(({ certificate }) => certificate)].join("\n") };
}

function serve(options: TlsOptions, host = V4) {
  return listeners.tcp(
    host,
    createServer(options, (socket) => socket.on("error", () => {}).resume()),
  );
}

type Case = [name: string, server: TlsOptions, fields: object, status: string, summary: string];

test.each<Case>([
  ["a good certificate", good, {}, "OK", "speaks TLSv1.3; the certificate expires in 90 days"],
  ["TLS 1.2", { ...good, maxVersion: "TLSv1.2" }, {}, "OK", "speaks TLSv1.2"],
  ["a host name", good, { host: "site.test" }, "OK", "site.test:"],
  ["a wildcard", good, { server_name: "www.site.test" }, "OK", "expires in"],
  ["a whole chain", chained(await leaf(90, middle), middle), {}, "OK", "expires in"],
  ["a trusted intermediate", await leaf(90, middle), { ca: middle.certificate }, "OK", "expires in"],
  ["20 days left", await leaf(20), {}, "WARNING", "under the warning level of 21d"],
  ["6 days left", await leaf(6), {}, "CRITICAL", "under the critical level of 7d"],
  ["a short life by design", await leaf(6), { warning: { expires_in: "2d" } }, "OK", "expires in 5 days"],
  ["a level of one's own", good, { critical: { expires_in: "100d" } }, "CRITICAL", "critical level of 100d"],
  [
    "an intermediate that expires first",
    chained(await leaf(90, expiring), expiring),
    {},
    "CRITICAL",
    '"Expiring" expires in 3 days',
  ],
  ["an expired certificate", await leaf(-2.5), {}, "CRITICAL", "the certificate expired 2 days ago"],
  ["an expired one, unverified", await leaf(-2.5), { verify: false }, "CRITICAL", "expired 2 days ago"],
  ["one from the future", await createIdentity(root, NAMES, 90, inDays(1)), {}, "CRITICAL", "not yet valid"],
  ["another name", good, { server_name: "other.test" }, "CRITICAL", "not for other.test, but for site.test"],
  ["another address", await createIdentity(root, ["site.test"], 90), {}, "CRITICAL", "not for 127.0.0.1"],
  ["a missing intermediate", await leaf(90, middle), {}, "CRITICAL", 'the issuer "Middle" is unknown'],
  ["an untrusted root", chained(good, root), { ca: undefined }, "CRITICAL", 'self-signed root "Root"'],
  ["a self-signed certificate", selfSigned, {}, "CRITICAL", "self-signed; set `ca`"],
  ["a self-signed one that is trusted", selfSigned, { ca: selfSigned.cert }, "OK", "expires in"],
  [
    "a self-signed one, unverified",
    selfSigned,
    { verify: false, server_name: "other.test" },
    "OK",
    "expires in",
  ],
])("%s", async (_name, server, fields, status, summary) => {
  const any = expect.any(Number);
  expect(await run({ type: "tls", ...(await serve(server)), ca: root.certificate, ...fields })).toMatchObject(
    {
      status,
      summary: expect.stringContaining(summary),
      metrics: { latency_ms: any, connect_ms: any, tls_ms: any, certificate_expires_in_days: any },
    },
  );
});

test.each(LOOPBACKS)("verifies the address %s, run after run", async (host) => {
  const target = { type: "tls", ...(await serve(good, host)), ca: root.certificate };
  for (let runs = 0; runs < 10; runs++) expect(await run(target)).toMatchObject({ status: "OK" });
});

test.each([
  ["answers in plain text", "HTTP/1.1 400 Bad Request\r\n\r\n", "does not speak TLS on this port"],
  ["hangs up", "", "the connection was closed by the other side"],
])("a server that %s is critical", async (_name, answer, cause) => {
  const at = await listeners.tcp(
    V4,
    createTcpServer((socket) => socket.once("data", () => socket.end(answer))),
  );
  expect(await run({ type: "tls", ...at })).toMatchObject({
    status: "CRITICAL",
    summary: expect.stringContaining(cause),
  });
});

test("times out on a server that says nothing", async () => {
  const at = await listeners.tcp(V4, createTcpServer());
  expect((await run({ type: "tls", ...at }, { timeoutMs: 150 })).summary).toContain("timed out after 150ms");
});

test("an unreadable `ca` is the check's fault", async () => {
  const ca = "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----";
  expect(await run({ type: "tls", ...(await serve(good)), ca })).toMatchObject({
    status: "UNKNOWN",
    summary: "the check's `ca` is not a readable PEM certificate",
  });
});
