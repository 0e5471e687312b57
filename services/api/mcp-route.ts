import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import type { Origin, Rpc } from "../../shared/cluster/rpc.ts";
import { getAssistantStatus } from "../../shared/contracts/assistant.ts";
import { MAX_TOOL_CALL_BYTES, MCP_PATH } from "../../shared/contracts/assistant-tools.ts";
import { RookeryError } from "../../shared/contracts/errors.ts";
import type { Logger } from "../../shared/log.ts";
import { identifyCaller } from "./caller.ts";
import { inRequestSpan } from "./request-span.ts";

/** Against the console's own address and not the Host header, which a page under a rebound name would match. */
function refuseOtherOrigins({ headers: { origin }, consoleUrl }: FastifyRequest): void {
  if (origin !== undefined && origin !== consoleUrl)
    throw new RookeryError(
      "forbidden",
      "MCP is not served to pages of another origin; send no Origin header",
    );
}

async function admit(rpc: Rpc, request: FastifyRequest): Promise<Origin> {
  refuseOtherOrigins(request);
  const origin = await identifyCaller(rpc, request);
  if (origin.principal?.type !== "api_key")
    throw new RookeryError("unauthenticated", "MCP takes an API key, as `Authorization: Bearer KEY`");
  const { features } = await rpc(getAssistantStatus, {}, { origin });
  if (features.mcp_http) return origin;
  throw new RookeryError(
    "conflict",
    "MCP over HTTP is off in this tenant; an admin can set `mcp_http: true` in the document's `assistant`, or in the console under Settings. `rookery mcp` needs no switch",
  );
}

function toWebRequest({ method, headers, body }: FastifyRequest): Request {
  const ofProtocol = Object.entries(headers).filter(([name]) => /^(accept$|content-type$|mcp-)/.test(name));
  return new Request(new URL(MCP_PATH, "http://localhost"), {
    method,
    headers: ofProtocol.map(([name, value]): [string, string] => [name, String(value)]),
    body: Buffer.isBuffer(body) ? new Uint8Array(body) : null,
  });
}

/** MCP's streamable HTTP, without sessions: a server lives for one request, so any replica serves the next. */
export function addMcpRoute(app: FastifyInstance, rpc: Rpc, log: Logger): void {
  const origins = new WeakMap<FastifyRequest, Origin>();

  const serve = async (request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> => {
    const [{ createMcpHandler }, { createMcpServer }] = await Promise.all([
      import("@modelcontextprotocol/server"),
      import("../../shared/mcp.ts"),
    ]);
    const origin = origins.get(request);
    const handler = createMcpHandler(
      () => createMcpServer((contract, input) => rpc(contract, input, { origin })),
      {
        onerror: ({ name }) => log.debug({ error: name }, "an MCP request was refused"),
      },
    );
    try {
      const response = await handler.fetch(toWebRequest(request));
      // Nothing is sent before a result, so there is nothing to stream.
      const body = Buffer.from(await response.arrayBuffer());
      const type = response.headers.get("content-type");
      if (type !== null) reply.type(type);
      if (response.status === 405) reply.header("allow", "POST");
      return await reply.code(response.status).send(body.length > 0 ? body : undefined);
    } finally {
      await handler.close();
    }
  };

  app.route({
    method: ["GET", "POST", "DELETE"],
    url: MCP_PATH,
    bodyLimit: MAX_TOOL_CALL_BYTES,
    preParsing: (request, reply) =>
      inRequestSpan(request, reply, async () => void origins.set(request, await admit(rpc, request))),
    handler: (request, reply) => inRequestSpan(request, reply, () => serve(request, reply)),
  });
}
