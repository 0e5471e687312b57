import { StdioServerTransport, serveStdio } from "@modelcontextprotocol/server/stdio";
import { request } from "../../shared/contracts/http-client.ts";
import { printable } from "../../shared/log.ts";
import { createMcpServer, type Caller } from "../../shared/mcp.ts";
import type { Settings } from "../../shared/settings.ts";
import { connectionOf } from "../client/connection.ts";

/** `serveStdio` takes `onclose` for itself. */
class WatchedTransport extends StdioServerTransport {
  readonly #closing = Promise.withResolvers<undefined>();
  readonly closed = this.#closing.promise;

  override async close(): Promise<void> {
    await super.close();
    this.#closing.resolve(undefined);
  }
}

/** Standard output belongs to the protocol. It ends when the client closes standard input. */
export async function mcp(settings: Settings): Promise<void> {
  const { url } = await connectionOf(settings);
  // Asked for each time: a client keeps this running for days, and a restarted `up` may have another port.
  const call: Caller = async (contract, input, signal) =>
    request({ ...(await connectionOf(settings)), signal }, contract, input);
  const tell = (line: string): void => void process.stderr.write(`rookery: ${printable(line)}\n`);

  const transport = new WatchedTransport();
  serveStdio(() => createMcpServer(call), { transport, onerror: ({ message }) => tell(message) });
  tell(`serving the tools of ${url} to an MCP client on standard input and output`);
  await transport.closed;
}
