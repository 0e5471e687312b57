import { once } from "node:events";
import { createServer as createHttpServer } from "node:http";
import { createServer, type Socket } from "node:net";
import { buffer } from "node:stream/consumers";
import { describe, expect, jest, test } from "@jest/globals";
import { WebSocketServer, type WebSocket } from "ws";
import { guestNetworks, json, textOf, V4, type Setting } from "../../../test/support/guest-network.ts";
import { closedPort } from "../../../test/support/loopback.ts";
import { waitFor } from "../../../test/support/wait.ts";
import { CODES, MAX_PAYLOAD_BYTES } from "./contract.ts";
import { MAX_CALLS, openNetwork } from "./network.ts";

const { listeners, open } = guestNetworks();
const NEVER = new Promise<never>(() => undefined);

/** A guest's handle, and the server's end of it, which reads nothing until it is told to. */
async function connected(setting?: Setting, timeoutMs = 0) {
  const server = createServer({ allowHalfOpen: true, pauseOnConnect: true });
  const { port } = await listeners.tcp(V4, server);
  const watched = open(setting);
  const accepted = once(server, "connection") as Promise<[Socket]>;
  const handle = await watched.network.tcpConnect("a.test", port, timeoutMs);
  return { ...watched, port, handle, peer: (await accepted)[0] };
}

describe("TCP", () => {
  test("reads in pieces, sees the end, and may still write", async () => {
    const { network, handle, peer } = await connected();
    peer.end("hello");
    const read = async (capacity: number) => textOf(await network.tcpRead(handle, capacity, 0));
    expect([handle, await read(0), await read(2), await read(9), await read(9)]).toEqual([
      1,
      -1,
      "he",
      "llo",
      "",
    ]);

    const data = Buffer.from("bye");
    const written = network.tcpWrite(handle, data, 0);
    data.fill(0);
    expect([await written, network.tcpClose(handle), network.tcpClose(handle)]).toEqual([
      3,
      0,
      CODES.bad_handle,
    ]);
    expect([String(await buffer(peer)), await read(9)]).toEqual(["bye", CODES.bad_handle]);
  });

  test("a read that times out loses nothing", async () => {
    const { network, handle, peer } = await connected();
    expect(await network.tcpRead(handle, 9, 1)).toBe(CODES.failed);
    peer.write("late");
    expect(textOf(await network.tcpRead(handle, 9, 0))).toBe("late");
  });

  test("a connection outlives the timeout of its connect", async () => {
    jest.useFakeTimers({ doNotFake: ["nextTick", "queueMicrotask"] });
    const { network, handle, peer } = await connected({}, 100)
      .then((opened) => (jest.advanceTimersByTime(1000), opened))
      .finally(() => jest.useRealTimers());
    peer.write("still here");
    expect(textOf(await network.tcpRead(handle, 99, 0))).toBe("still here");
  });

  test("a reset is a failure, after what came before it", async () => {
    const { network, handle, peer, sockets } = await connected();
    peer.write("first");
    await waitFor("the data", () => sockets[0]!.bytesRead);
    peer.resetAndDestroy();
    await waitFor("the reset", () => sockets[0]!.destroyed);
    expect([textOf(await network.tcpRead(handle, 9, 0)), await network.tcpRead(handle, 9, 0)]).toEqual([
      "first",
      -5,
    ]);
    expect(await network.tcpWrite(handle, Buffer.from("x"), 0)).toBe(CODES.failed);
  });

  test("a flood waits for the guest, and arrives whole", async () => {
    const { network, handle, peer, sockets } = await connected();
    const flood = Buffer.alloc(4_000_000, "0123456");
    peer.end(flood);
    await waitFor("the pause", () => sockets[0]!.isPaused());
    expect(sockets[0]!.bytesRead).toBeLessThan(500_000);
    const pieces: Uint8Array[] = [];
    do pieces.push((await network.tcpRead(handle, 100_000, 0)) as Uint8Array);
    while (pieces.at(-1)!.length > 0);
    expect(Buffer.concat(pieces).equals(flood)).toBe(true);
  });

  test("what was written is delivered though the run ends with data unread", async () => {
    const { network, handle, peer, sockets } = await connected();
    peer.write(Buffer.alloc(1_000_000));
    await waitFor("the pause", () => sockets[0]!.isPaused());
    expect(await network.tcpWrite(handle, Buffer.alloc(300_000), 0)).toBe(300_000);
    network.close();
    expect((await buffer(peer)).length).toBe(300_000);
  });

  test("a peer that never hangs up does not keep the socket", async () => {
    const { network, handle, sockets } = await connected();
    await network.tcpWrite(handle, Buffer.from("x"), 0);
    network.tcpClose(handle);
    expect(await waitFor("the close", () => sockets[0]!.destroyed)).toBe(true);
  });

  test("nothing is queued behind a write that timed out", async () => {
    const { network, handle, sockets } = await connected();
    const write = () => network.tcpWrite(handle, Buffer.alloc(MAX_PAYLOAD_BYTES + 1), 50);
    let answer = await write();
    while (answer === MAX_PAYLOAD_BYTES) answer = await write();
    expect([answer, await write()]).toEqual([CODES.failed, CODES.failed]);
    expect(sockets[0]!.writableLength).toBeLessThanOrEqual(MAX_PAYLOAD_BYTES);
  });

  test("max_open_connections counts open handles, which are never reused", async () => {
    const { network, port } = await connected({ grant: { max_open_connections: 2 } });
    const connect = () => network.tcpConnect(V4, port, 0);
    expect(await Promise.all([connect(), connect()])).toEqual([2, CODES.too_large]);
    expect(await network.websocketConnect(Buffer.from(`ws://${V4}:${port}`), 0)).toBe(CODES.too_large);
    expect([network.websocketClose(1), network.tcpClose(1), await connect()]).toEqual([
      CODES.bad_handle,
      0,
      3,
    ]);
  });

  test("closing the network ends what waits, and what is asked later", async () => {
    const { network, handle, port, sockets } = await connected();
    const waiting = [network.tcpRead(handle, 9, 0), network.tcpConnect("a.test", port, 0)];
    network.close();
    expect(await Promise.all([...waiting, network.tcpConnect(V4, port, 0)])).toEqual([-5, -5, -5]);
    expect(sockets.map(({ destroyed }) => destroyed)).toEqual([true]);
  });

  test.each<[string, string, number, Setting, number, string]>([
    ["an empty host", " ", 80, {}, CODES.invalid, "the host is empty"],
    ["port 0", V4, 0, {}, CODES.invalid, "not 1 to 65535"],
    ["a host with a port", "a.test:80", 80, {}, CODES.denied, "a bare name"],
    [
      "an unknown name",
      "a.test",
      80,
      { answer: () => Promise.reject(new Error("no name")) },
      CODES.denied,
      "no name",
    ],
    ["a silent name server", "a.test", 80, { answer: () => NEVER, timeoutMs: 1 }, CODES.denied, "timed out"],
  ])("%s", async (_name, host, port, setting, code, note) => {
    const { network } = open(setting);
    expect([await network.tcpConnect(host, port, 0), await network.udpSend(host, port, json(1), 0)]).toEqual([
      code,
      code,
    ]);
    expect(network.notes).toEqual([expect.stringContaining(note), expect.stringContaining(note)]);
  });

  test("the agent's own resolver and dialler are the default", async () => {
    const [{ port }, closed] = [await connected(), await closedPort()];
    const lists = { allowed_domains: null, allowed_networks: [`${V4}/32`], allowed_ports: null };
    const grant = { capabilities: [], ...lists, memory_mb: 1, cpu_ms: 1, max_open_connections: 2 };
    const network = openNetwork({ grant, timeoutMs: 60_000 });
    expect([await network.tcpConnect("localhost", port, 0), await network.tcpConnect(V4, closed, 0)]).toEqual(
      [1, -5],
    );
    expect(network.notes).toEqual([`tcp_connect: ${V4}:${closed}: connection refused`]);
    network.close();
  });
});

test("calls and notes are bounded", async () => {
  const { network } = open({ grant: { allowed_ports: [] } });
  for (let port = 1; port <= MAX_CALLS; port++)
    expect(await network.tcpConnect(V4, port, 0)).toBe(CODES.denied);
  expect([await network.udpSend(V4, 9, json(1), 0), network.calls]).toEqual([CODES.too_large, MAX_CALLS + 1]);
  expect(network.notes).toHaveLength(12);
});

test("UDP sends one datagram", async () => {
  const socket = await listeners.udp(V4);
  const { network } = open();
  const received = once(socket, "message");
  expect(await network.udpSend("a.test", socket.address().port, Buffer.alloc(65_508), 0)).toBe(CODES.failed);
  expect(await network.udpSend("a.test", socket.address().port, Buffer.from("ping"), 0)).toBe(4);
  expect(String((await received)[0])).toBe("ping");
});

describe("WebSocket", () => {
  async function joined(fields: object = {}, setting?: Setting) {
    const server = createHttpServer();
    const websockets = new WebSocketServer({ server });
    websockets.on("connection", (peer, { headers }) => {
      peer.on("error", () => undefined).send(`hello ${headers.authorization ?? peer.protocol}`);
    });
    const { port } = await listeners.tcp(V4, server);
    const watched = open(setting);
    const accepted = once(websockets, "connection") as Promise<[WebSocket]>;
    const handle = await watched.network.websocketConnect(
      json({ url: `ws://a.test:${port}/#x`, ...fields }),
      0,
    );
    const receive = async (capacity = 99, timeoutMs = 0) =>
      textOf(await watched.network.websocketReceive(handle, capacity, timeoutMs));
    return { ...watched, handle, receive, greeting: await receive(), peer: (await accepted)[0] };
  }

  test("sends binary messages, and closes in good order", async () => {
    const { network, handle, peer, greeting } = await joined({
      headers: { "Sec-WebSocket-Protocol": "chat" },
    });
    const heard = Promise.all([once(peer, "message"), once(peer, "close")]);
    expect([greeting, await network.tcpRead(handle, 9, 0)]).toEqual(["hello chat", CODES.bad_handle]);
    expect(await network.websocketSend(handle, Buffer.alloc(MAX_PAYLOAD_BYTES + 1), 0)).toBe(CODES.too_large);
    expect([
      await network.websocketSend(handle, Buffer.from("hi"), 0),
      network.websocketClose(handle),
    ]).toEqual([2, 0]);
    network.close();
    const [[message, isBinary], [code]] = await heard;
    expect([String(message), isBinary, code]).toEqual(["hi", true, 1000]);
  });

  test.each([
    [1000, CODES.timeout],
    [1011, CODES.failed],
  ])("gives whole messages until a close with %d", async (closeCode, code) => {
    const { receive, peer } = await joined();
    expect(await receive(9, 1)).toBe(CODES.failed);
    for (const message of ["too long", "", Buffer.from("fits")]) peer.send(message);
    peer.close(closeCode);
    expect([await receive(4), await receive(4), await receive(4), await receive(4)]).toEqual([
      -3,
      "",
      "fits",
      code,
    ]);
  });

  test("a message over the limit ends the connection", async () => {
    const { receive, peer } = await joined();
    peer.send(Buffer.alloc(MAX_PAYLOAD_BYTES + 1));
    expect([await receive(), await receive()]).toEqual([CODES.too_large, CODES.failed]);
  });

  test("a flood of messages waits for the guest", async () => {
    const { receive, peer, sockets } = await joined();
    for (let index = 0; index < 200; index++) peer.send(String(index).padEnd(10_000));
    await waitFor("the pause", () => sockets[0]!.isPaused());
    expect(sockets[0]!.bytesRead).toBeLessThan(500_000);
    for (let index = 0; index < 200; index++) expect(Number(await receive(10_000))).toBe(index);
  });

  test("the handshake carries the credential, and its echo is blanked", async () => {
    const injection = { hosts: ["a.test"], credential: { type: "token", token: "swordfish" } } as const;
    const { greeting } = await joined({ headers: { Authorization: "mine" } }, { injection });
    expect(greeting).toBe("hello Bearer *********");
  });

  test("bad payloads, refusals and silence each have their code", async () => {
    const server = createHttpServer(
      ({ url }, response) => url === "/moved" && response.writeHead(302, { location: "/" }).end(),
    );
    const at = `a.test:${(await listeners.tcp(V4, server)).port}`;
    const { network } = open();
    const connect = (text: string, timeoutMs = 0) => network.websocketConnect(Buffer.from(text), timeoutMs);
    for (const text of ["", "{", "{}", `http://${at}`, "ws+unix:/none"])
      expect(await connect(text)).toBe(CODES.invalid);
    expect([await connect(` ws://${at}/moved`), await connect(`ws://${at}/`, 20)]).toEqual([
      CODES.failed,
      CODES.timeout,
    ]);
  });
});
