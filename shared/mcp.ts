import {
  McpServer,
  ProtocolError,
  ProtocolErrorCode,
  type CallToolResult,
  type Tool,
} from "@modelcontextprotocol/server";
import type { Action, InputOf, OutputOf } from "./contracts/action.ts";
import { TOOL_INSTRUCTIONS, callTool, listTools, toolResultText } from "./contracts/assistant-tools.ts";
import { RookeryError } from "./contracts/errors.ts";
import { VERSION } from "./package-root.ts";

// The SDK is large, so this file is imported only once MCP is used.

/** Calls an action as the MCP client's key: over the bus in the api, and over HTTP in `rookery mcp`. */
export type Caller = <A extends Action>(
  contract: A,
  input: InputOf<A>,
  signal: AbortSignal,
) => Promise<OutputOf<A>>;

const READ_ONLY = { readOnlyHint: true, destructiveHint: false, idempotentHint: true, openWorldHint: false };

async function toolsOf(call: Caller, signal: AbortSignal): Promise<Tool[]> {
  const { tools } = await call(listTools, {}, signal);
  return tools.map(({ input_schema, ...tool }) => ({
    ...tool,
    inputSchema: input_schema,
    annotations: { title: tool.title, ...READ_ONLY },
  }));
}

async function resultOf(
  call: Caller,
  name: string,
  input: unknown,
  signal: AbortSignal,
): Promise<CallToolResult> {
  const names = (await toolsOf(call, signal)).map((tool) => tool.name);
  if (!names.includes(name)) {
    const message = `this key has no such tool; it has ${names.join(", ")}`;
    throw new ProtocolError(ProtocolErrorCode.InvalidParams, message);
  }
  const result = await call(callTool, { name, arguments: input ?? {} }, signal);
  return {
    content: [{ type: "text", text: toolResultText(result) }],
    isError: result.is_error,
    _meta: { "rookery/queries": result.queries },
  };
}

/** It holds no tools and no state: each request is passed on, so the key's permissions of that moment apply. */
export function createMcpServer(call: Caller): McpServer {
  const mcp = new McpServer(
    { name: "rookery", title: "Rookery", version: VERSION },
    { instructions: TOOL_INSTRUCTIONS },
  );
  const { server } = mcp;
  server.registerCapabilities({ tools: { listChanged: false } });

  server.setRequestHandler("tools/list", async (_, { mcpReq }) => {
    try {
      return { tools: await toolsOf(call, mcpReq.signal) };
    } catch (error) {
      throw error instanceof RookeryError
        ? new ProtocolError(ProtocolErrorCode.InternalError, error.message)
        : error;
    }
  });
  server.setRequestHandler("tools/call", async ({ params }, { mcpReq }) => {
    try {
      return await resultOf(call, params.name, params.arguments, mcpReq.signal);
    } catch (error) {
      if (!(error instanceof RookeryError)) throw error;
      return { content: [{ type: "text", text: `The call failed: ${error.message}` }], isError: true };
    }
  });
  return mcp;
}
