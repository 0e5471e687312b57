import type { NameConfig } from "../../../agent/probes/name-config.ts";
import { serveZone } from "../../../cli/demo/servers/dns.ts";
import type { Listeners } from "../../../cli/demo/servers/listeners.ts";

/** Keeps tests away from the machine's resolver, with a name server of their own that knows no name. */
export async function offlineNames(listeners: Listeners): Promise<NameConfig> {
  const socket = await listeners.udp("127.0.0.1");
  serveZone(socket, [], () => 0);
  return { hosts: new Map(), search: [], ndots: 1, servers: [`127.0.0.1:${socket.address().port}`] };
}
