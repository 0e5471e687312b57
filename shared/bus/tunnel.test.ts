import { jest } from "@jest/globals";
import { z } from "zod";
import { Tunnel, generateTunnelKey } from "./tunnel.ts";

beforeEach(() => void jest.useFakeTimers());
afterEach(() => void jest.useRealTimers());

/** `network` says what arrives in place of each message to the poller. */
async function newTunnel(network: (data: Uint8Array, index: number) => Uint8Array[]) {
  const listeners = new Map<string, (data: Uint8Array) => void>();
  let count = 0;
  const bus = {
    tell(subject: string, data: Uint8Array) {
      for (const each of subject.endsWith("poller") ? network(data, count++) : [data])
        listeners.get(subject)?.(each);
    },
    hear(subject: string, listener: (data: Uint8Array) => void) {
      listeners.set(subject, listener);
      return { ready: Promise.resolve(), stop: () => void listeners.delete(subject) };
    },
  };
  const heard: unknown[] = [];
  const common = {
    purpose: "terminal" as const,
    id: "1",
    key: generateTunnelKey(),
    incoming: z.object({ n: z.number() }),
  };
  const api = new Tunnel(bus, { ...common, end: "api", onMessage() {}, onBroken() {} });
  const poller = new Tunnel(bus, {
    ...common,
    end: "poller",
    onMessage: ({ n }) => heard.push(n),
    onBroken: (why) => heard.push(why),
  });
  for (const end of [api, poller]) await end.listen().then(() => end.beat());
  return { api, heard };
}

const BROKEN = "a message from the api node was lost or damaged on its way";

test.each<{ name: string; second: (data: Uint8Array) => Uint8Array[]; want: unknown[] }>([
  { name: "arrives", second: (data) => [data], want: [0, 1, 2] },
  { name: "is lost", second: () => [], want: [0, BROKEN] },
  { name: "is repeated", second: (data) => [data, data], want: [0, 1, BROKEN] },
  {
    name: "is changed",
    second: (data) => [data.map((byte, at) => (at === 5 ? byte ^ 1 : byte))],
    want: [0, BROKEN],
  },
  { name: "is cut short", second: (data) => [data.subarray(0, 3)], want: [0, BROKEN] },
])("a tunnel whose second message $name", async ({ second, want }) => {
  const { api, heard } = await newTunnel((data, index) => (index === 1 ? second(data) : [data]));
  for (const n of [0, 1, 2]) api.send({ n });
  expect(heard).toEqual(want);
});

test("a quiet tunnel lasts, and one whose other end is gone breaks once", async () => {
  const { api, heard } = await newTunnel((data) => [data]);
  jest.advanceTimersByTime(60_000);
  expect(heard).toEqual([]);
  api.close();
  jest.advanceTimersByTime(60_000);
  expect(heard).toEqual(["the api node stopped answering"]);
});
