import type { ProbeOf, HttpSecret } from "../../shared/contracts/probes.ts";
import { ProbeFailure } from "./finding.ts";
import { credentialHeader } from "./secrets.ts";

/** One request of a run; a redirect gives the next. Header names are in lower case. */
export type HttpRequest = Readonly<{
  url: URL;
  method: string;
  headers: Readonly<Record<string, string>>;
  body: string | Buffer | undefined;
  /** The headers that no other origin may see. */
  confined: readonly string[];
}>;

export const REDIRECT_STATUSES: readonly number[] = [301, 302, 303, 307, 308];

export const DEFAULT_HEADERS = { "user-agent": "Rookery", accept: "*/*" };
/** They follow from the body, and a wrong one would leave the server waiting. */
const FRAMING_HEADERS = ["content-length", "transfer-encoding"];
/** Any other header of a check may be a key that was pasted in. */
export const HARMLESS_HEADER = /^(accept(-\w+)?|content-\w+|cache-control|user-agent)$/;
const BODY_HEADERS = ["content-type", "content-encoding", "content-language", "content-location"];

function without(headers: HttpRequest["headers"], names: readonly string[]): Record<string, string> {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => !names.includes(name)));
}

export function firstRequest(probe: ProbeOf<"http">, secret: HttpSecret | undefined): HttpRequest {
  if (probe.credential !== undefined && !secret) {
    throw new ProbeFailure("UNKNOWN", `the agent was not given the credential "${probe.credential}"`);
  }
  const own = Object.entries(probe.headers ?? {}).map(
    ([name, value]) => [name.toLowerCase(), value] as const,
  );
  const credential = credentialHeader(secret);
  return {
    url: new URL(probe.url),
    method: probe.method,
    headers: without({ ...DEFAULT_HEADERS, ...Object.fromEntries(own), ...credential }, FRAMING_HEADERS),
    body: probe.body,
    confined: [
      ...own.map(([name]) => name).filter((name) => !HARMLESS_HEADER.test(name)),
      ...Object.keys(credential),
    ],
  };
}

/** Rewrites the method as browsers do. What was dropped on leaving the origin stays dropped. */
export function redirected(request: HttpRequest, status: number, location: string): HttpRequest {
  // Node gives each byte of a header as one character; servers send UTF-8.
  const url = URL.parse(Buffer.from(location, "latin1").toString(), request.url.href);
  if (url?.protocol !== "http:" && url?.protocol !== "https:") {
    throw new ProbeFailure("CRITICAL", `HTTP ${status} redirects to something that is no http or https URL`);
  }
  const headers =
    url.origin === request.url.origin ? request.headers : without(request.headers, request.confined);
  const becomesGet = status === 303 ? request.method !== "HEAD" : status < 303 && request.method === "POST";
  return becomesGet
    ? { ...request, url, method: "GET", headers: without(headers, BODY_HEADERS), body: undefined }
    : { ...request, url, headers };
}
