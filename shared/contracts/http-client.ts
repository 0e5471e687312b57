import { z } from "zod";
import { hasBody, pathFields, type Action, type InputOf, type OutputOf, type Route } from "./action.ts";
import { ERROR_STATUS, RookeryError, messageOf, type ErrorCode } from "./errors.ts";

export const errorBody = z.object({
  error: z.string().describe("What is wrong and what is accepted"),
  code: z.enum(Object.keys(ERROR_STATUS) as [ErrorCode, ...ErrorCode[]]),
  problems: z.array(z.object({ field: z.string(), message: z.string() })).optional(),
  retry_after_seconds: z.number().optional(),
});

export type ErrorBody = z.input<typeof errorBody>;

export function errorOf({ error, code, ...details }: ErrorBody): RookeryError {
  return new RookeryError(code, error, details);
}

export type ClientOptions = Readonly<{
  /** Empty for the page's own origin. */
  url: string;
  apiKey?: string | undefined;
  tenant?: string | undefined;
  signal?: AbortSignal | undefined;
}>;

function toRequest(route: Route, input: object): { path: string; body: unknown } {
  const fields = new Map<string, unknown>(Object.entries(input).filter(([, value]) => value !== undefined));
  const take = (field: string): unknown => {
    const value = fields.get(field);
    fields.delete(field);
    return value;
  };

  let path = route.path;
  for (const field of pathFields(route))
    path = path.replace(`{${field}}`, encodeURIComponent(String(take(field))));
  if (hasBody(route) && route.body === undefined) return { path, body: Object.fromEntries(fields) };

  const body = route.body === undefined ? undefined : take(route.body);
  const query = new URLSearchParams();
  for (const [field, value] of fields) for (const each of [value].flat()) query.append(field, String(each));
  return { path: query.size > 0 ? `${path}?${query.toString()}` : path, body };
}

function encodeBody({ bodyType }: Route, body: unknown): string | Uint8Array<ArrayBuffer> {
  if (bodyType === undefined) return JSON.stringify(body);
  // A loop, as `Uint8Array.from` takes seconds for a large file.
  const binary = atob(String(body));
  const bytes = new Uint8Array(binary.length);
  for (let at = 0; at < binary.length; at++) bytes[at] = binary.charCodeAt(at);
  return bytes;
}

/** Sends an action's request and returns the answer unread. Any failure is a RookeryError. */
export async function send<A extends Action>(
  options: ClientOptions,
  contract: A,
  input: InputOf<A>,
): Promise<Response> {
  if (!contract.route) throw new Error(`${contract.name} has no route`);
  const { path, body } = toRequest(contract.route, input as object);
  const where = options.url || "this address";

  const response = await fetch(options.url + path, {
    method: contract.route.method,
    headers: {
      ...(body !== undefined && { "content-type": contract.route.bodyType ?? "application/json" }),
      ...(options.apiKey && { authorization: `Bearer ${options.apiKey}` }),
      ...(options.tenant && { "x-tenant": options.tenant }),
    },
    body: body === undefined ? null : encodeBody(contract.route, body),
    signal: options.signal ?? null,
  }).catch((cause: unknown) => {
    const reason = messageOf(cause instanceof Error && cause.cause ? cause.cause : cause);
    throw new RookeryError("unavailable", `cannot reach Rookery at ${where}: ${reason}`, { cause });
  });
  if (response.ok) return response;

  const failure = errorBody.safeParse(await response.json().catch(() => undefined));
  if (!failure.success) {
    throw new RookeryError(
      "unavailable",
      `${where} answered HTTP ${response.status}, and not as Rookery does`,
    );
  }
  throw errorOf(failure.data);
}

export async function request<A extends Action>(
  options: ClientOptions,
  contract: A,
  input: InputOf<A>,
): Promise<OutputOf<A>> {
  const response = await send(options, contract, input);
  const answer = contract.output.safeParse(await response.json().catch(() => undefined));
  if (answer.success) return answer.data as OutputOf<A>;
  throw new RookeryError(
    "unavailable",
    `${options.url || "this address"} is not Rookery, or not of a version that this one reads`,
    {
      cause: answer.error,
    },
  );
}
