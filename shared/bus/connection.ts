import { setMaxListeners } from "node:events";
import { Events, connect, type ConnectionOptions, type JetStreamManager, type NatsConnection } from "nats";
import { RookeryError, codeOf, messageOf } from "../contracts/errors.ts";
import type { Logger } from "../log.ts";
import { withoutSecrets } from "../settings.ts";

export function natsOptions(urls: readonly string[]): ConnectionOptions {
  const parsed = urls.map((url) => new URL(url));
  const [user, pass] = [parsed[0]?.username, parsed[0]?.password].map((part) =>
    decodeURIComponent(part ?? ""),
  );
  return {
    servers: parsed.map(({ host }) => host),
    // As in NATS's own tools, a user without a password is a token.
    ...(user && (pass ? { user, pass } : { token: user })),
    ...(parsed[0]?.protocol === "tls:" && { tls: {} }),
    timeout: 5000,
    maxReconnectAttempts: -1,
    reconnectTimeWait: 250,
    pingInterval: 5000,
    noAsyncTraces: true,
  };
}

export type NatsLink = Readonly<{
  connection: NatsConnection;
  manager: JetStreamManager;
  /** Aborts at the next reconnection, when the server has forgotten every open pull. */
  untilReconnect: () => AbortSignal;
}>;

function newEpoch(): AbortController {
  const epoch = new AbortController();
  setMaxListeners(0, epoch.signal);
  return epoch;
}

export async function connectNats(urls: readonly string[], log: Logger): Promise<NatsLink> {
  const refuse = (reason: string, cause: unknown): never => {
    const where = urls.map(withoutSecrets).join(", ");
    throw new RookeryError("unavailable", `cannot use NATS at ${where}: ${reason}`, { cause });
  };

  const connection = await connect(natsOptions(urls)).catch((cause: unknown) =>
    refuse(messageOf(cause).toLowerCase().replaceAll("_", " "), cause),
  );
  const manager = await connection.jetstreamManager().catch(async (cause: unknown) => {
    await connection.close();
    return refuse(
      codeOf(cause) === "503" ? "JetStream is off; start nats-server with -js" : messageOf(cause),
      cause,
    );
  });

  let epoch = newEpoch();
  void (async () => {
    for await (const { type } of connection.status()) {
      if (type === Events.Disconnect) log.warn("lost the connection to NATS; trying again");
      if (type !== Events.Reconnect) continue;
      log.warn("connected to NATS again");
      const ended = epoch;
      epoch = newEpoch();
      ended.abort();
    }
  })();
  return { connection, manager, untilReconnect: () => epoch.signal };
}
