import { createServer } from "node:net";
import { afterAll, describe, expect, test } from "@jest/globals";
import { closedPort } from "../../cli/demo/servers/listeners.ts";
import { joinHostPort, probe, type Finding, type ProbeOf } from "../../shared/contracts/probes.ts";
import { offlineNames } from "../../test/support/targets/offline-names.ts";
import { LOOPBACKS, probing, V4 } from "../../test/support/targets/probing.ts";
import { waitFor } from "../../test/support/wait.ts";
import { dialSocket } from "./connect.ts";
import { Knocker } from "./knocker.ts";
import { Names } from "./names.ts";
import { Run } from "./run.ts";
import { probeTcp } from "./tcp.ts";

const { listeners } = probing();
const offline = await offlineNames(listeners);
const names = new Names(() => ({ ...offline, hosts: new Map([["db.test", ["::1", V4]]]) }));
const knocker = Knocker.open();
afterAll(() => knocker?.close());

test("the system calls are used on Linux", () => {
  expect(knocker !== undefined).toBe(process.platform === "linux");
});

describe.each([
  { through: "Node's sockets", dial: dialSocket },
  ...(knocker ? [{ through: "system calls", dial: knocker.dial }] : []),
])("through $through", ({ dial }) => {
  function run(fields: object): Promise<Finding> {
    return new Promise((resolve) => {
      const one = new Run(20_000, resolve);
      probeTcp(one, probe.parse({ type: "tcp", ...fields }) as ProbeOf<"tcp">, names, dial).then(
        (found) => one.finish(found),
        (error) => one.fail(error),
      );
    });
  }

  test.each(LOOPBACKS)("connects to %s, sends nothing and hangs up", async (host) => {
    const seen: string[] = [];
    const server = createServer((socket) => {
      socket.on("data", () => seen.push("data")).on("end", () => seen.push("end"));
    });
    const { port } = await listeners.tcp(host, server);

    const found = await run({ host, port });
    expect(found).toEqual({
      status: "OK",
      summary: expect.stringContaining(`connected to ${joinHostPort(host, port)} in `),
      metrics: { latency_ms: expect.any(Number) },
    });
    await waitFor("the connection to end", () => seen.length);
    expect(seen).toEqual(["end"]);
  });

  test.each(LOOPBACKS)("is refused by a closed port of %s", async (host) => {
    const { port } = await closedPort(host);
    const summary = `${joinHostPort(host, port)}: connection refused`;
    expect(await run({ host, port })).toEqual({ status: "CRITICAL", summary, metrics: {} });
  });

  test.each(LOOPBACKS)("finds the one address of a name that listens, %s", async (host) => {
    const { port } = await listeners.tcp(host, createServer());
    expect(await run({ host: "db.test", port })).toEqual({
      status: "OK",
      summary: expect.stringContaining(`db.test:${port} (${host})`),
      metrics: { latency_ms: expect.any(Number), dns_ms: expect.any(Number) },
    });
  });

  test("keeps to ip_version", async () => {
    const { port } = await listeners.tcp(V4, createServer());
    expect((await run({ host: "db.test", port, ip_version: 6 })).summary).toContain("(::1)");
    expect(await run({ host: V4, port, ip_version: 6 })).toMatchObject({
      status: "UNKNOWN",
      summary: "127.0.0.1 is an IPv4 address, but ip_version is 6",
    });
  });

  test("gives each of many probes at once its own outcome", async () => {
    const open = await listeners.tcp(
      V4,
      createServer((socket) => socket.resume()),
    );
    const closed = await closedPort(V4);
    const targets = Array.from({ length: 300 }, (_, index) => (index % 3 ? open : closed));

    const found = await Promise.all(targets.map(({ port }) => run({ host: "db.test", port })));
    expect(found.map(({ status }) => status)).toEqual(
      targets.map((each) => (each === open ? "OK" : "CRITICAL")),
    );
  });
});
