import { afterAll, expect, test } from "@jest/globals";
import { NEVER, receivers } from "../../test/support/channel-receiver.ts";
import { Egress, EgressRefused, type EgressRequest } from "./egress.ts";
import { Resolver } from "./resolver.ts";

const startReceiver = receivers();
const opened: Egress[] = [];
afterAll(() => opened.forEach((egress) => egress.close()));

const found = (...addresses: string[]) => addresses.map((address) => ({ address, family: 4 }));

/** Every name resolves to `addresses()`, with no name server asked. */
function egressWith(allowed: string[], addresses: () => string[] = () => []): Egress {
  opened.push(new Egress(allowed, new Resolver(async () => found(...addresses()))));
  return opened.at(-1)!;
}

function post(egress: Egress, url: string, more: Partial<EgressRequest> = {}) {
  const signal = AbortSignal.timeout(20_000);
  return egress.request({
    method: "POST",
    url,
    headers: {},
    body: "[1]",
    maxAnswerBytes: 100,
    signal,
    ...more,
  });
}

const redirecting = (location: string, status = 307) =>
  startReceiver(() => ({ status, headers: { location } }));

test.each(["127.0.0.1", "127.1", "2130706433", "0x7f.1", "[::ffff:127.0.0.1]", "hook.test"])(
  "loopback written as %s is refused until it is allowed",
  async (host) => {
    const { port, requests } = await startReceiver();
    const url = `http://${host}:${port}/`;
    const refused = post(
      egressWith([], () => ["127.0.0.1"]),
      url,
    );
    await expect(refused).rejects.toThrow(EgressRefused);
    await expect(refused).rejects.toThrow(/a loopback address.*ROOKERY_EGRESS_ALLOW.*127\.0\.0\.1\/32/);
    expect(requests).toEqual([]);
    // A machine without IPv6 cannot connect to the mapped form.
    if (host.startsWith("[")) return;
    expect(
      (
        await post(
          egressWith(["127.0.0.1/32"], () => ["127.0.0.1"]),
          url,
        )
      ).status,
    ).toBe(200);
  },
);

test("a plain connection is guarded alike", async () => {
  const { port } = await startReceiver();
  const signal = AbortSignal.timeout(20_000);
  for (const host of ["127.0.0.1", "mail.test"]) {
    await expect(egressWith([], () => ["127.0.0.1"]).connect(host, port, signal)).rejects.toThrow(
      EgressRefused,
    );
    const socket = await egressWith(["127.0.0.1"], () => ["127.0.0.1"]).connect(host, port, signal);
    expect(socket.remoteAddress).toBe("127.0.0.1");
    socket.destroy();
  }
});

test("of a name's addresses only the permitted are tried", async () => {
  const guarded = await startReceiver(undefined, "127.0.0.2");
  const egress = egressWith(["127.0.0.1"], () => ["127.0.0.2", "127.0.0.1"]);
  await expect(post(egress, `http://hook.test:${guarded.port}/`)).rejects.toThrow(
    /ECONNREFUSED 127\.0\.0\.1/,
  );
  expect(guarded.requests).toEqual([]);
});

test("a name is resolved once for each connection, which goes to the address that was checked", async () => {
  const { port, requests } = await startReceiver(() => ({ status: 200, headers: { connection: "close" } }));
  const answers = [["127.0.0.1"], ["127.0.0.2"]];
  const egress = egressWith(["127.0.0.1"], () => answers.shift()!);
  await post(egress, `http://hook.test:${port}/`);
  await expect(post(egress, `http://hook.test:${port}/`)).rejects.toThrow("hook.test resolves to 127.0.0.2");
  expect(requests.map(({ headers }) => headers.host)).toEqual([`hook.test:${port}`]);
});

test.each(["127.0.0.2", "inner.test"])("a redirect to %s is guarded too", async (host) => {
  const guarded = await startReceiver(undefined, "127.0.0.2");
  const { url } = await redirecting(`http://${host}:${guarded.port}/`);
  await expect(
    post(
      egressWith(["127.0.0.1"], () => ["127.0.0.2"]),
      url,
    ),
  ).rejects.toThrow(EgressRefused);
  expect(guarded.requests).toEqual([]);
});

test.each([301, 302, 307, 308])(
  "a %i keeps the body, and the credential only within its origin",
  async (status) => {
    const other = await startReceiver();
    const first = await startReceiver(({ path }) => ({
      status,
      headers: { location: path === "/" ? "/moved" : other.url },
    }));
    await post(egressWith(["127.0.0.1"]), first.url, { secretHeaders: { authorization: "Bearer t" } });
    expect(
      [...first.requests, ...other.requests].map((each) => [
        each.method,
        each.text,
        each.headers.authorization,
      ]),
    ).toEqual([
      ["POST", "[1]", "Bearer t"],
      ["POST", "[1]", "Bearer t"],
      ["POST", "[1]", undefined],
    ]);
  },
);

test.each([
  ["/again", "more than 3 redirects", 4],
  ["ftp://127.0.0.1/", "not HTTP", 1],
])("a redirect to %s is refused", async (location, reason, count) => {
  const { url, requests } = await redirecting(location);
  await expect(post(egressWith(["127.0.0.1"]), url)).rejects.toThrow(reason);
  expect(requests).toHaveLength(count);
});

test("a long answer is cut, and the signal ends the wait for one", async () => {
  const egress = egressWith(["127.0.0.1"]);
  const talker = await startReceiver(() => ({ status: 500, body: "x".repeat(1_000_000) }));
  expect((await post(egress, talker.url)).body).toHaveLength(100);

  const [mute, abort] = [await startReceiver(() => NEVER), new AbortController()];
  const waiting = post(egress, mute.url, { signal: abort.signal });
  await mute.gets(1);
  abort.abort();
  await expect(waiting).rejects.toThrow("aborted");
});

test("a name's last addresses outlast a name server that fails or hangs, but not the name", async () => {
  const fails = (code: string) => () => Promise.reject(Object.assign(new Error(code), { code }));
  const works = async () => found("127.0.0.1");
  const answers = [works, fails("EAI_AGAIN"), fails("ENOTFOUND"), works, () => NEVER];
  const resolver = new Resolver(() => answers.shift()!());
  const outcomes = [];
  for (let asked = 0; asked < 6; asked++) {
    outcomes.push(await resolver.resolve("hook.test").then(([first]) => first!.address, String));
  }
  expect(outcomes).toEqual([
    "127.0.0.1",
    "127.0.0.1",
    "Error: ENOTFOUND",
    "127.0.0.1",
    "127.0.0.1",
    "127.0.0.1",
  ]);
});
