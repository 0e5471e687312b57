import { Client, StreamableHTTPClientTransport, type ClientOptions } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { entryPoint } from "../../shared/package-root.ts";
import type { Api } from "./api.ts";
import { witness } from "./secrets/witness.ts";

/** The handshake of 2025, and the revision that has none. */
export const REVISIONS = {
  "2025-11-25": {},
  "2026-07-28": { versionNegotiation: { mode: { pin: "2026-07-28" } } },
} satisfies Record<string, ClientOptions>;
export type Revision = keyof typeof REVISIONS;

export type McpClient = Awaited<ReturnType<typeof connect>>;

async function connect(transport: Parameters<Client["connect"]>[0], revision: Revision) {
  const client = new Client({ name: "test", version: "1.0.0" }, REVISIONS[revision]);
  /** Such as a line on standard output that is not the protocol's. */
  const errors: Error[] = [];
  client.onerror = (error) => errors.push(error);
  await client.connect(transport);
  return {
    client,
    errors,
    async call(name: string, input: Record<string, unknown> = {}) {
      const { content, isError, _meta } = await client.callTool({ name, arguments: input });
      const [{ text }] = content as [{ type: "text"; text: string }];
      witness?.answers.push(text);
      const json = /^\{.*/m.exec(text)?.[0];
      return { isError, text, data: json && JSON.parse(json), queries: _meta?.["rookery/queries"] };
    },
  };
}

export function overHttp(api: Api, revision: Revision): Promise<McpClient> {
  const options = { requestInit: { headers: api.headers } };
  return connect(new StreamableHTTPClientTransport(new URL("/mcp", api.url), options), revision);
}

/** The client starts `rookery mcp`, with these variables and hardly any others. */
export function overStdio(env: Record<string, string>, revision: Revision): Promise<McpClient> {
  const args = [entryPoint("cli/main"), "mcp"];
  return connect(
    new StdioClientTransport({ command: process.execPath, args, env, stderr: "ignore" }),
    revision,
  );
}
