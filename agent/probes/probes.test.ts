import { createServer, type Socket } from "node:net";
import { afterEach, expect, jest, test } from "@jest/globals";
import { probe, type Finding } from "../../shared/contracts/probes.ts";
import { offlineNames } from "../../test/support/targets/offline-names.ts";
import { afterShell, probeInProcess } from "../../test/support/targets/probe-process.ts";
import { probing, V4 } from "../../test/support/targets/probing.ts";
import { waitFor } from "../../test/support/wait.ts";
import { Probes } from "./probes.ts";
import { Run } from "./run.ts";

const { listeners } = probing();
afterEach(() => void jest.useRealTimers());

test("closing ends running probes as UNKNOWN, hangs up, and starts no more", async () => {
  const sockets: Socket[] = [];
  const { port } = await listeners.tcp(
    V4,
    createServer((socket) => sockets.push(socket.resume())),
  );
  const names = await offlineNames(listeners);
  const probes = new Probes(() => names);
  const request = { probe: probe.parse({ type: "http", url: `http://${V4}:${port}/` }), timeoutMs: 30_000 };
  const running = probes.run(request);
  const socket = await waitFor("the connection", () => sockets[0]);

  await probes.close();
  const stopped = { status: "UNKNOWN", summary: "the agent stopped before the probe had finished" };
  expect([await running, await probes.run(request)]).toMatchObject([stopped, stopped]);
  await waitFor("the connection to end", () => socket.closed);
  expect(sockets).toHaveLength(1);
});

test.each([
  [0, "CRITICAL", "timed out after 5s waiting for the target"],
  [
    3000,
    "UNKNOWN",
    "timed out after 5s waiting for the target, but the agent itself stood still for 3000 ms",
  ],
])("a deadline that is noticed %d ms late is %s", async (lateMs, status, summary) => {
  jest.useFakeTimers();
  const now = jest.spyOn(performance, "now").mockReturnValue(0);
  const found = new Promise<Finding>((resolve) => new Run(5000, resolve));
  now.mockReturnValue(5000 + lateMs);
  jest.runAllTimers();
  now.mockRestore();
  expect(await found).toEqual({ status, summary, metrics: {} });
});

test("an agent that is out of file descriptors blames no target", async () => {
  const at = await listeners.tcp(
    V4,
    createServer((socket) => socket.destroy()),
  );
  const probes = [
    { type: "tcp", ...at },
    { type: "tcp", ...at, host: "db.test" },
    { type: "tls", ...at },
    { type: "http", url: `http://${V4}:${at.port}/` },
    { type: "dns", query: "db.test" },
  ];
  const { findings } = await probeInProcess(afterShell("ulimit -n 256"), {
    probes,
    exhaustDescriptors: true,
  });
  const unknown = { status: "UNKNOWN", summary: expect.stringContaining("out of file descriptors") };
  expect(findings).toMatchObject(probes.map(() => unknown));
});
