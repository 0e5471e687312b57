import { LOG_LEVELS } from "../../../shared/contracts/plugin-report.ts";
import type { EnvFunction } from "../../../shared/plugins/wasm/signatures.ts";
import { CODES } from "../network/contract.ts";
import { direct, suspending, type Guest, type HostFunction } from "./guest.ts";

/** More than any host's name has, so that the network refuses one that was cut. */
const MAX_HOST_BYTES = 1024;
const decoder = new TextDecoder();

function hostAt(guest: Guest, pointer: number, length: number): string {
  return decoder.decode(guest.bytes(pointer, length).subarray(0, MAX_HOST_BYTES));
}

/** The range is checked before anything is sent. It stays valid, as memory cannot grow while the guest waits. */
async function receive(guest: Guest, into: Uint8Array, work: Promise<Uint8Array | number>): Promise<number> {
  const answer = await guest.wait(work);
  if (typeof answer === "number") return answer;
  into.set(answer);
  return answer.length;
}

const FUNCTIONS: Readonly<Record<EnvFunction, HostFunction>> = {
  get_config: direct((guest, pointer, capacity) => {
    const into = guest.bytes(pointer, capacity);
    const config = Buffer.from(guest.config);
    if (config.length > capacity) return CODES.too_large;
    into.set(config);
    return config.length;
  }),
  log: direct((guest, level, pointer, length) => {
    guest.output.log(LOG_LEVELS[level] ?? "error", guest.bytes(pointer, length));
    return 0;
  }),
  submit_result: direct((guest, pointer, length) => guest.output.submit(guest.bytes(pointer, length))),
  http_request: suspending((guest, pointer, length, responsePointer, capacity) => {
    const into = guest.bytes(responsePointer, capacity);
    return receive(guest, into, guest.network.httpRequest(guest.bytes(pointer, length), capacity));
  }),
  tcp_connect: suspending((guest, pointer, length, port, timeoutMs) =>
    guest.wait(guest.network.tcpConnect(hostAt(guest, pointer, length), port, timeoutMs)),
  ),
  tcp_read: suspending((guest, handle, pointer, capacity, timeoutMs) =>
    receive(guest, guest.bytes(pointer, capacity), guest.network.tcpRead(handle, capacity, timeoutMs)),
  ),
  tcp_write: suspending((guest, handle, pointer, length, timeoutMs) =>
    guest.wait(guest.network.tcpWrite(handle, guest.bytes(pointer, length), timeoutMs)),
  ),
  tcp_close: direct((guest, handle) => guest.network.tcpClose(handle)),
  udp_sendto: suspending((guest, hostPointer, hostLength, port, pointer, length, timeoutMs) => {
    const host = hostAt(guest, hostPointer, hostLength);
    return guest.wait(guest.network.udpSend(host, port, guest.bytes(pointer, length), timeoutMs));
  }),
  websocket_connect: suspending((guest, pointer, length, timeoutMs) =>
    guest.wait(guest.network.websocketConnect(guest.bytes(pointer, length), timeoutMs)),
  ),
  websocket_send: suspending((guest, handle, pointer, length, timeoutMs) =>
    guest.wait(guest.network.websocketSend(handle, guest.bytes(pointer, length), timeoutMs)),
  ),
  websocket_recv: suspending((guest, handle, pointer, capacity, timeoutMs) =>
    receive(
      guest,
      guest.bytes(pointer, capacity),
      guest.network.websocketReceive(handle, capacity, timeoutMs),
    ),
  ),
  websocket_close: direct((guest, handle) => guest.network.websocketClose(handle)),
};

const CAMERA = direct((guest) => {
  guest.output.note("camera streaming was denied: Rookery does not offer it");
  return CODES.denied;
});

const CHECKED = new Map(
  Object.entries(FUNCTIONS).map(([name, { call, suspends }]): [string, HostFunction] => [
    name,
    {
      suspends,
      call: (guest, ...args) => (guest.may(name as EnvFunction) ? call(guest, ...args) : CODES.denied),
    },
  ]),
);

/** For a name that links. */
export function envFunction(name: string): HostFunction {
  return CHECKED.get(name) ?? CAMERA;
}
