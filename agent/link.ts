import { WebSocket } from "ws";
import type { AgentProfile } from "../shared/contracts/agents.ts";
import { messageOf } from "../shared/contracts/errors.ts";
import {
  BEAT_MS,
  CLOSE_CODES,
  CLOSE_WAIT_MS,
  LINK_PATH,
  LINK_PROTOCOL,
  MAX_FRAME_BYTES,
  pollerFrame,
  readFrame,
  type AgentFrame,
} from "../shared/link.ts";
import { dialer, endpointOf, trustPollers, type Identity } from "./identity.ts";
import type { Probes } from "./probes/probes.ts";
import { Runner } from "./runner.ts";

/** More than the poller allows: it should be the one to give up first, having other agents to turn to. */
const MAX_SILENT_BEATS = 10;
const HANDSHAKE_MS = 5000;

export type LinkOptions = Readonly<{
  url: string;
  proxyUrl: string | undefined;
  identity: Identity;
  profile: AgentProfile;
  probes: Probes;
  signal: AbortSignal;
  onWelcome: (poller: string) => void;
}>;

export type LinkEnd = Readonly<{ code: number; reason: string }>;

/** Holds one connection to one poller and runs its jobs. Resolves, and never rejects, when it has ended. */
export function holdLink({
  url,
  proxyUrl,
  identity,
  profile,
  probes,
  signal,
  onWelcome,
}: LinkOptions): Promise<LinkEnd> {
  const options = {
    ...trustPollers(identity.ca),
    agent: dialer(proxyUrl),
    cert: identity.certificate,
    key: identity.private_key,
    handshakeTimeout: HANDSHAKE_MS,
    closeTimeout: CLOSE_WAIT_MS,
    maxPayload: MAX_FRAME_BYTES,
    perMessageDeflate: false,
  };
  const socket = new WebSocket(endpointOf(url, "wss", LINK_PATH), options);
  const send = (frame: AgentFrame): void => {
    if (socket.readyState === socket.OPEN) socket.send(JSON.stringify(frame));
  };
  const runner = new Runner(probes, (answers) => send({ type: "answers", answers }));

  let failure: string | undefined;
  let silentBeats = 0;
  const watchdog = setInterval(() => {
    if (++silentBeats <= MAX_SILENT_BEATS) return;
    failure ??= "the poller stopped answering";
    socket.terminate();
  }, BEAT_MS);
  const leave = (): void => {
    runner.stop();
    socket.close(CLOSE_CODES.going_away, "the agent is stopping");
  };
  signal.addEventListener("abort", leave);

  socket.on("open", () => send({ type: "hello", protocol: LINK_PROTOCOL, profile }));
  socket.on("ping", () => (silentBeats = 0));
  socket.on("error", (error) => (failure ??= messageOf(error)));
  socket.on("message", (data) => {
    silentBeats = 0;
    const frame = readFrame(pollerFrame, data);
    if (frame?.type === "jobs") runner.accept(frame.jobs);
    else if (frame?.type === "welcome") onWelcome(frame.poller);
    else socket.close(CLOSE_CODES.protocol, "the agent cannot read a frame");
  });

  return new Promise((resolve) => {
    socket.on("close", (code, reason) => {
      clearInterval(watchdog);
      signal.removeEventListener("abort", leave);
      runner.stop();
      resolve({ code, reason: reason.toString() || (failure ?? "the connection closed") });
    });
  });
}
