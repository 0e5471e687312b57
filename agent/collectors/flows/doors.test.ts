import { createSocket } from "node:dgram";
import { expect, test } from "@jest/globals";
import { netflow5 } from "../../../cli/simulator/flows/netflow.ts";
import { flowsIn } from "../../../test/support/flows.ts";
import { waitFor } from "../../../test/support/wait.ts";
import { bindFlows } from "./doors.ts";
import { FlowThread } from "./thread.ts";

function collecting() {
  const flows: any[] = [];
  const shipper = { isBehind: false, send: (block: Uint8Array) => flows.push(...flowsIn(block)) };
  return { flows, thread: new FlowThread({ now: Date.now, shippers: { flows: shipper } } as any) };
}

test.concurrent.each([
  { host: "127.0.0.1", from: "127.0.0.1" },
  { host: "::1", from: "::1" },
  { host: "::ffff:127.0.0.1", from: "127.0.0.1" },
  { host: "localhost", from: "127.0.0.1" },
])("on $host the first datagram starts the thread, and is not lost", async ({ host, from }) => {
  const { flows, thread } = collecting();
  const bound = await bindFlows({ host, port: 0 }, thread);
  expect(thread.isStarted).toBe(false);
  const socket = createSocket(from.includes(":") ? "udp6" : "udp4");
  for (const bytes of [1, 2])
    socket.send(netflow5([{ src: "10.0.0.1", dst: "10.0.0.2", bytes }]), bound.port, from);

  await waitFor("both flows", () => flows.length === 2);
  expect(flows).toMatchObject([1, 2].map((bytes) => ({ bytes, origin: `${from} ${from} netflow5` })));
  socket.close();
  await bound.close();
  await thread.stop();
});

test("a port is refused while it is in use, and free once it is closed", async () => {
  const { thread } = collecting();
  const first = await bindFlows({ host: "127.0.0.1", port: 0 }, thread);
  const address = { host: "127.0.0.1", port: first.port };
  await expect(bindFlows(address, thread)).rejects.toMatchObject({ code: "EADDRINUSE" });
  await first.close();
  await (await bindFlows(address, thread)).close();
});
