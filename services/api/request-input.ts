import type { FastifyRequest } from "fastify";
import { isRecord } from "../../shared/collections.ts";
import { hasBody, type Route } from "../../shared/contracts/action.ts";
import { RookeryError, invalid } from "../../shared/contracts/errors.ts";
import { readDocument } from "../../shared/documents.ts";

async function bodyOf(route: Route, { body, headers, routeOptions }: FastifyRequest): Promise<unknown> {
  if (!Buffer.isBuffer(body)) return route.bodyType && "";
  const type = headers["content-type"] ?? "";
  if (/^multipart\//i.test(type) || (headers["content-encoding"] ?? "identity") !== "identity") {
    throw new RookeryError(
      "unsupported_media_type",
      `send ${route.bodyType ? "the file" : "JSON or YAML"} as the whole body, not compressed or as a form`,
    );
  }
  if (route.bodyType) return body.toString("base64");
  // YAML reads JSON too, so it serves for whatever type a client sends by default.
  return readDocument(body, /json/i.test(type) ? "json" : "yaml", routeOptions.bodyLimit);
}

/** Joins path, query string and body into an action's input, which the action's own service validates. */
export async function inputOf(route: Route, request: FastifyRequest): Promise<object> {
  const [path, query] = [request.params, request.query] as [object, object];
  if (!hasBody(route)) return { ...query, ...path };

  const body = await bodyOf(route, request);
  if (route.body !== undefined) return { ...query, ...path, [route.body]: body };

  const strays = Object.keys(query).map((field) => ({
    field,
    message: "is not accepted in the query string",
  }));
  if (strays.length > 0) throw invalid(strays);
  const fields = body ?? {};
  if (!isRecord(fields)) throw invalid([{ field: "", message: "the body must be a JSON object" }]);
  const renamed = Object.entries(path).filter(([field, value]) => (fields[field] ?? value) !== value);
  if (renamed.length > 0) throw invalid(renamed.map(([field]) => ({ field, message: "cannot be changed" })));
  return { ...fields, ...path };
}
