import { unescape } from "node:querystring";
import { z } from "zod";
import { formatBytes } from "../../../shared/contracts/errors.ts";
import { validate } from "../../../shared/contracts/validation.ts";
import { MAX_HEADER_BYTES } from "../../probes/http-exchange.ts";
import { DEFAULT_HEADERS, HARMLESS_HEADER, type HttpRequest } from "../../probes/http-request.ts";
import { credentialHeader } from "../../probes/secrets.ts";
import { CallFailure, type Calls } from "./calls.ts";
import { CODES } from "./contract.ts";

const DEFAULT_TIMEOUT_MS = 15_000;
const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
const CONTROL = /[^\t -~\x80-\uffff]/;
/** They frame the request, or speak to the next hop. The agent writes its own. */
const RESERVED_HEADER =
  /^(host|connection|content-length|expect|http2-settings|keep-alive|proxy-.*|te|trailer|transfer-encoding|upgrade|sec-websocket-(?!protocol$).*)$/;

const webFields = z.object({
  url: z.string(),
  headers: z.record(z.string(), z.string()).nullish(),
  insecure_skip_verify: z.boolean().nullish(),
});

const httpFields = webFields.extend({
  method: z.string().nullish(),
  body: z.string().nullish(),
  body_base64: z.string().nullish(),
  timeout_ms: z.number().nullish(),
  response_mode: z.string().nullish(),
});

export type WebRequest = Readonly<{ request: HttpRequest; verify: boolean }>;
export type GuestRequest = WebRequest & Readonly<{ timeoutMs: number; raw: boolean }>;

function invalid(message: string): CallFailure {
  return new CallFailure(CODES.invalid, message);
}

function fieldsOf<S extends z.ZodType>(schema: S, text: string): z.output<S> {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    // The parser's message quotes the text, which may hold a secret.
    throw invalid("the request is not JSON");
  }
  const checked = validate(schema, json);
  if (checked.ok) return checked.value;
  throw invalid(`the request's ${checked.problems[0]?.field || "JSON"} is missing or of the wrong type`);
}

function headersOf(given: Readonly<Record<string, string>>, calls: Calls): Record<string, string> {
  const headers = new Map<string, string>();
  let bytes = 0;
  for (const [spelling, text] of Object.entries(given)) {
    const name = spelling.trim().toLowerCase();
    if (name === "") continue;
    if (!TOKEN.test(name)) throw invalid("a header's name has a character that HTTP does not allow");
    if (CONTROL.test(text)) throw invalid(`the header ${name} has a line break or another control character`);
    // Node sends each character as one byte.
    const value = Buffer.from(text.trim()).toString("latin1");
    bytes += `${name}: ${value}\r\n`.length;
    if (bytes > MAX_HEADER_BYTES) {
      throw new CallFailure(CODES.too_large, `the headers are over ${formatBytes(MAX_HEADER_BYTES)}`);
    }
    if (name === "host") calls.note("the Host header was left out: it is always the host of the URL");
    if (!RESERVED_HEADER.test(name)) headers.set(name, value);
  }
  return Object.fromEntries(headers);
}

function webRequest(fields: z.output<typeof webFields>, scheme: "http" | "ws", calls: Calls): WebRequest {
  const url = URL.parse(fields.url);
  if (url?.protocol !== `${scheme}:` && url?.protocol !== `${scheme}s:`) {
    throw invalid(`the URL must start with ${scheme}:// or ${scheme}s:// and a host`);
  }
  const login = {
    type: "basic",
    username: unescape(url.username),
    password: unescape(url.password),
  } as const;
  const own = {
    ...credentialHeader(login.username || login.password ? login : undefined),
    ...headersOf(fields.headers ?? {}, calls),
  };
  url.username = url.password = url.hash = "";
  const confined = Object.keys(own).filter((name) => !HARMLESS_HEADER.test(name));
  return {
    request: { url, method: "GET", headers: { ...DEFAULT_HEADERS, ...own }, body: undefined, confined },
    verify: !fields.insecure_skip_verify,
  };
}

function bodyOf({ body, body_base64: base64 }: z.output<typeof httpFields>): Buffer | undefined {
  if (!base64) return body ? Buffer.from(body) : undefined;
  const digits = base64.replace(/[\r\n]/g, "");
  if (digits.length % 4 === 0 && /^[A-Za-z0-9+/]*={0,2}$/.test(digits)) return Buffer.from(digits, "base64");
  throw invalid("body_base64 is not standard, padded base64");
}

export function readHttpRequest(text: string, calls: Calls): GuestRequest {
  const fields = fieldsOf(httpFields, text);
  const { request, verify } = webRequest(fields, "http", calls);
  const method = fields.method?.trim().toUpperCase() || "GET";
  if (!TOKEN.test(method)) throw invalid("the method has a character that HTTP does not allow");
  if (method === "CONNECT")
    throw new CallFailure(CODES.denied, "CONNECT is denied: it leads past the allowlists");
  const timeoutMs = Math.ceil(fields.timeout_ms ?? 0);
  return {
    request: { ...request, method, body: bodyOf(fields) },
    verify,
    timeoutMs: timeoutMs > 0 ? timeoutMs : DEFAULT_TIMEOUT_MS,
    raw: fields.response_mode?.trim().toLowerCase() === "status_body",
  };
}

export function readWebsocketRequest(text: string, calls: Calls): WebRequest {
  return webRequest(text.trim().startsWith("{") ? fieldsOf(webFields, text) : { url: text }, "ws", calls);
}
