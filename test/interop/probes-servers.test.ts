// Needs the Debian packages dnsmasq-base, nginx-light and openssl.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { beforeAll, describe, expect, test } from "@jest/globals";
import { peers, type Peer } from "../support/targets/peers.ts";
import { probing, V4 } from "../support/targets/probing.ts";
import { waitFor } from "../support/wait.ts";

const { run } = probing();
const { dir, file, start } = peers();
const [key, cert] = [`${dir}/key.pem`, `${dir}/cert.pem`];
let ca: string;

beforeAll(() => {
  const request = "req -x509 -newkey rsa:2048 -nodes -days 30 -subj /CN=site.test".split(" ");
  const names = ["-addext", "subjectAltName=DNS:site.test,IP:127.0.0.1"];
  execFileSync("openssl", [...request, ...names, "-keyout", key, "-out", cert], { stdio: "pipe" });
  ca = readFileSync(cert, "utf8");
});

describe("dnsmasq", () => {
  // Too much for one datagram, so that the query is repeated over TCP.
  const longTexts = [..."abcdefghij"].map((letter) => letter.repeat(250));
  let dnsmasq: Peer;
  beforeAll(async () => {
    dnsmasq = await start("dnsmasq", (port) => [
      ..."--no-daemon --conf-file=/dev/null --no-resolv --no-hosts --bind-interfaces".split(" "),
      `--listen-address=${V4}`,
      `--port=${port}`,
      "--local=/site.test/",
      "--host-record=db.site.test,127.0.0.7,2001:db8::7",
      "--cname=www.site.test,db.site.test",
      "--mx-host=site.test,mail.site.test,10",
      "--srv-host=_sip._tcp.site.test,pbx.site.test,5060,1,2",
      "--caa-record=site.test,0,issue,ca.test",
      ...longTexts.map((text) => `--txt-record=long.site.test,${text}`),
    ]);
  });

  test.each([
    ["A", "db.site.test", ["127.0.0.7"], "OK", "is 127.0.0.7"],
    ["A", "www.site.test", ["127.0.0.7"], "OK", "is 127.0.0.7"],
    ["AAAA", "db.site.test", ["2001:db8::7"], "OK", "is 2001:db8::7"],
    ["CNAME", "www.site.test", ["db.site.test"], "OK", "is db.site.test"],
    ["MX", "site.test", ["mail.site.test"], "OK", "is 10 mail.site.test"],
    ["SRV", "_sip._tcp.site.test", ["pbx.site.test"], "OK", "is 1 2 5060 pbx.site.test"],
    ["CAA", "site.test", ["ca.test"], "OK", 'is 0 issue "ca.test"'],
    ["PTR", "2001:db8::7", ["db.site.test"], "OK", "is db.site.test"],
    ["TXT", "long.site.test", longTexts, "OK", "…"],
    ["MX", "www.site.test", [], "CRITICAL", "no data"],
    ["A", "gone.site.test", [], "CRITICAL", "NXDOMAIN"],
    ["A", "elsewhere.test", [], "CRITICAL", "REFUSED"],
  ])("%s of %s", async (record_type, query, values, status, summary) => {
    const found = await run({
      type: "dns",
      server: V4,
      port: dnsmasq.port,
      query,
      record_type,
      expect: values,
    });
    expect(found).toMatchObject({ status, summary: expect.stringContaining(summary) });
  });
});

describe("nginx", () => {
  let nginx: Peer;
  beforeAll(async () => {
    file("index.html", `${"filler ".repeat(50_000)}all is well`);
    const users = file("users", "ann:{PLAIN}open sesame\n");
    const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
      (kind) => `${kind}_temp_path ${dir};`,
    );
    const config = (port: number) => `
      daemon off; master_process off; pid ${dir}/nginx.pid; error_log stderr info;
      events {}
      http {
        ${temporary.join(" ")} access_log off; root ${dir}; gzip on; default_type text/html;
        ssl_certificate ${cert}; ssl_certificate_key ${key}; ssl_protocols TLSv1.2 TLSv1.3;
        server { listen ${V4}:${port} ssl default_server; ssl_reject_handshake on; }
        server {
          listen ${V4}:${port} ssl; server_name site.test; absolute_redirect off;
          location = /old { return 301 /; }
          location = /private { auth_basic staff; auth_basic_user_file ${users}; try_files /index.html =404; }
        }
      }`;
    nginx = await start("nginx", (port) => ["-e", "stderr", "-c", file("nginx.conf", config(port))]);
  });

  const site = { Host: "site.test" };
  const basic = (password: string) => ({ type: "basic", username: "ann", password }) as const;

  test.each([
    { name: "a page", path: "/", status: "OK", summary: "350011 bytes" },
    {
      name: "a page in gzip and chunks",
      path: "/",
      fields: {
        headers: { ...site, "Accept-Encoding": "gzip" },
        expect_headers: { "Content-Encoding": "gzip" },
      },
      status: "OK",
      summary: "HTTP 200",
    },
    { name: "a redirect", path: "/old", status: "OK", summary: "after 1 redirect" },
    { name: "a missing page", path: "/gone", status: "CRITICAL", summary: "HTTP 404" },
    {
      name: "the right password",
      path: "/private",
      secret: basic("open sesame"),
      status: "OK",
      summary: "HTTP 200",
    },
    {
      name: "a wrong password",
      path: "/private",
      secret: basic("guess"),
      status: "CRITICAL",
      summary: "HTTP 401",
    },
    {
      name: "no server name",
      path: "/",
      fields: { headers: {} },
      status: "CRITICAL",
      summary: "unrecognized name",
    },
  ])("$name", async ({ path, fields, secret, status, summary }) => {
    const url = `https://${V4}:${nginx.port}${path}`;
    const found = await run(
      { type: "http", url, ca, headers: site, expect_body: "all is well", ...fields },
      { secret },
    );
    expect(found).toMatchObject({ status, summary: expect.stringContaining(summary) });
  });
});

describe("openssl s_server", () => {
  const serve = (options: string) =>
    start("openssl", (port) => [
      "s_server",
      "-accept",
      `${V4}:${port}`,
      "-key",
      key,
      "-cert",
      cert,
      ...options.split(" "),
    ]);

  test.each([
    ["-tls1_3", "OK", "speaks TLSv1.3; the certificate expires in 29 days"],
    ["-tls1_2", "OK", "speaks TLSv1.2"],
    ["-tls1 -cipher DEFAULT@SECLEVEL=0", "CRITICAL", "offers neither TLS 1.2 nor 1.3"],
    ["-tls1_2 -Verify 1", "CRITICAL", "handshake failure"],
  ])("%s", async (options, status, summary) => {
    const { port } = await serve(options);
    const found = await run({ type: "tls", host: V4, port, ca });
    expect(found).toMatchObject({ status, summary: expect.stringContaining(summary) });
  });

  test.each(["-tls1_2", "-tls1_3"])("%s gets a closing alert", async (version) => {
    const { port, output } = await serve(`${version} -state`);
    await run({ type: "tls", host: V4, port, ca });
    await waitFor("the alert", () => output().includes("alert read:warning:close notify"), 5000);
  });
});
