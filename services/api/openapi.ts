import { z } from "zod";
import { serviceOf } from "../../shared/cluster/rpc.ts";
import { omit } from "../../shared/collections.ts";
import { lowestRoleWith } from "../../shared/contracts/access.ts";
import { hasBody, pathFields, type Action, type Route } from "../../shared/contracts/action.ts";
import { streamChat } from "../../shared/contracts/assistant-chat.ts";
import { MCP_PATH } from "../../shared/contracts/assistant-tools.ts";
import { ROUTED_ACTIONS } from "../../shared/contracts/catalogue.ts";
import { KINDS, applyDocument } from "../../shared/contracts/document.ts";
import { nothing, object } from "../../shared/contracts/fields.ts";
import { errorBody } from "../../shared/contracts/http-client.ts";
import { STREAM_PATH, streamInput } from "../../shared/contracts/live.ts";
import { OIDC_CALLBACK_PATH } from "../../shared/contracts/sign-in-providers.ts";
import { VERSION } from "../../shared/package-root.ts";
import { PRESENTERS } from "./action-routes.ts";
import { SESSION_COOKIE } from "./caller.ts";

export const OPENAPI_PATH = "/api/openapi.json";

type Schema = z.core.JSONSchema.JSONSchema;

/** Those that refer to themselves, by the `id` in their metadata. Inside a document a schema has no `$defs` of its own. */
const namedSchemas: Record<string, unknown> = {};

function schemaOf(type: z.ZodType, io: "input" | "output"): Schema {
  const text = JSON.stringify(z.toJSONSchema(type, { io, unrepresentable: "any" }));
  const schema = JSON.parse(text.replaceAll('"#/$defs/', '"#/components/schemas/')) as Schema;
  Object.assign(namedSchemas, schema.$defs);
  return omit(schema, ["$schema", "$defs"]);
}

function plainRoute(name: string, path: string, summary: string, output: z.ZodType): Action {
  return {
    name: `api.${name}`,
    summary,
    access: "public",
    route: { method: "GET", path },
    input: nothing,
    output,
  };
}

const health = z.object({ status: z.literal("ok") });
const stream: Action = {
  ...plainRoute("stream", STREAM_PATH, "Server-sent events: `changed` and `cluster`", z.string()),
  access: "signed_in",
  input: streamInput,
};
const callback: Action = {
  ...plainRoute(
    "oidcCallback",
    OIDC_CALLBACK_PATH,
    "Where a sign-in provider sends the browser back",
    nothing,
  ),
  input: z.object({ state: z.string(), code: z.string().optional(), error: z.string().optional() }),
};
const mcp: Action = {
  name: "api.mcp",
  summary: "MCP's streamable HTTP, for an API key, once the assistant's `mcp_http` is on",
  access: "signed_in",
  route: { method: "POST", path: MCP_PATH },
  input: z.looseObject({}).describe("A JSON-RPC message"),
  output: z.looseObject({}),
};
/** What the api service answers by itself. */
const OWN_ROUTES = [
  plainRoute("health", "/healthz", "The process is alive", health),
  plainRoute("ready", "/readyz", "The API can serve", health),
  plainRoute("openapi", OPENAPI_PATH, "This document", z.looseObject({})),
  stream,
  callback,
  mcp,
];
export const DOCUMENTED_ACTIONS: readonly Action[] = [...OWN_ROUTES, ...ROUTED_ACTIONS];

/** These contracts take the body as it is and leave it to the kind's owner, but a reader wants its shape. */
function wholeBodyOf(contract: Action, route: Route): z.ZodType | undefined {
  if (contract === (applyDocument as Action)) {
    return object(
      Object.fromEntries(
        KINDS.map(({ plural, spec, single }) => [plural, (single ? spec : z.array(spec)).optional()]),
      ),
    );
  }
  return route.method === "PUT" && route.body !== undefined
    ? KINDS.find(({ write }) => write === contract.access)?.spec
    : undefined;
}

function requestOf(contract: Action, route: Route): object {
  const input = schemaOf(contract.input, "input");
  const inPath = pathFields(route);
  const fieldsInBody = hasBody(route) && route.body === undefined;
  const parameters = Object.entries(input.properties ?? {})
    .filter(([name]) => inPath.includes(name) || (!fieldsInBody && name !== route.body))
    .map(([name, schema]) => ({
      name,
      in: inPath.includes(name) ? "path" : "query",
      required: input.required?.includes(name) ?? false,
      schema,
    }));
  const tenant = contract.access === "public" ? [] : [{ $ref: "#/components/parameters/Tenant" }];
  const request = { parameters: [...parameters, ...tenant] };

  if (route.bodyType)
    return { ...request, requestBody: { required: true, content: { [route.bodyType]: {} } } };

  const whole = wholeBodyOf(contract, route);
  let schema: unknown = whole ? schemaOf(whole, "input") : input.properties?.[route.body ?? ""];
  if (fieldsInBody && input.properties) {
    const properties = omit(input.properties, inPath);
    const required = input.required?.filter((name) => !inPath.includes(name));
    schema = Object.keys(properties).length > 0 ? { ...input, properties, required } : undefined;
  } else if (fieldsInBody) {
    schema = input;
  }
  if (schema === undefined) return request;
  const content = {
    "application/json": { schema },
    ...(whole && { "application/yaml": { schema } }),
  };
  return { ...request, requestBody: { required: true, content } };
}

function describeAccess({ access }: Action): string {
  if (access === "public") return "Needs no key.";
  if (access === "signed_in" || access === "identified" || access === "internal")
    return "For any user or key.";
  return `Needs the permission \`${access}\`, which the role \`${lowestRoleWith(access)}\` and those above have.`;
}

function operationOf(contract: Action, route: Route): object {
  const mediaType =
    contract === stream || contract === (streamChat as Action)
      ? "text/event-stream"
      : PRESENTERS.get(contract)?.mediaType?.split(";")[0];
  const content = mediaType
    ? { [mediaType]: {} }
    : { "application/json": { schema: schemaOf(contract.output, "output") } };
  return {
    operationId: contract.name.slice(contract.name.indexOf(".") + 1),
    tags: [serviceOf(contract.name)],
    summary: contract.summary,
    description: describeAccess(contract),
    "x-access": contract.access,
    ...(contract.access === "public" && { security: [] }),
    ...requestOf(contract, route),
    responses: {
      ...(contract === callback
        ? { 303: { description: "To the console, with a session or with `sign_in_failure` in the query" } }
        : { [route.status ?? 200]: { description: "It worked", content } }),
      default: { $ref: "#/components/responses/Error" },
    },
  };
}

/** OpenAPI 3.1, from the same contracts that make the routes. */
export function buildOpenApi(): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const contract of DOCUMENTED_ACTIONS) {
    const { route } = contract;
    if (route) (paths[route.path] ??= {})[route.method.toLowerCase()] = operationOf(contract, route);
  }
  return {
    openapi: "3.1.0",
    info: { title: "Rookery", version: VERSION, license: { name: "Apache-2.0", identifier: "Apache-2.0" } },
    security: [{ apiKey: [] }, { session: [] }],
    paths,
    components: {
      schemas: namedSchemas,
      securitySchemes: {
        apiKey: { type: "http", scheme: "bearer" },
        session: {
          type: "apiKey",
          in: "cookie",
          name: SESSION_COOKIE,
          description: "The name ends in _PORT when the URL has a port",
        },
      },
      parameters: {
        Tenant: {
          name: "X-Tenant",
          in: "header",
          description: "The tenant to act on, for a super_admin",
          schema: { type: "string" },
        },
      },
      responses: {
        Error: {
          description: "What is wrong and what is accepted",
          content: { "application/json": { schema: schemaOf(errorBody, "output") } },
        },
      },
    },
  };
}
