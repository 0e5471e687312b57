import { Attempt, ErrorCode, failed } from "./attempt";
import { clock, elapsedSince } from "./clock";
import { http_request } from "./host/env";
import { borrow, takeText } from "./host/receive";
import { Json } from "./json";
import { JsonWriter, objectOfPairs } from "./json-writer";
import { decodeBase64, decodeUtf8, encodeBase64, encodeUtf8 } from "./text";

const MAX_BODY_BYTES = 2 * 1024 * 1024;
const ROOM_FOR_HEADERS = 32 * 1024;

/** Written as a literal: `{ method: "POST", body: "{}" }`. */
export class HttpOptions {
  method: string = "GET";
  /** Each is a name and a value. */
  headers: string[][] = [];
  body: string = "";
  /** In place of `body`. */
  bodyBytes: Uint8Array | null = null;
  /** 0 is the host's 15 s. The run's own timeout always holds. */
  timeoutMs: i32 = 0;
  /** Accepts any certificate. */
  insecureSkipVerify: bool = false;
  /** Room for the answer's body, up to 2 MiB. The call borrows a third more than this from the plugin's memory. */
  maxBytes: i32 = 1024 * 1024;
}

export class HttpResponse {
  constructor(
    private answer: Json,
    /** From the call to the body's last byte. */
    readonly elapsedMs: f64,
  ) {}

  get status(): i32 {
    return i32(this.answer.get("status").asInteger());
  }

  /** By its name in any case. Empty if there is none. */
  header(name: string): string {
    const headers = this.answer.get("headers");
    const keys = headers.keys;
    for (let index = 0; index < keys.length; index++) {
      if (isSameName(keys[index], name)) return headers.at(index).asString();
    }
    return "";
  }

  bytes(): Uint8Array {
    return decodeBase64(this.answer.get("body_base64").asString());
  }

  text(): string {
    return decodeUtf8(this.bytes());
  }

  json(): Attempt<Json> {
    return Json.parse(this.text());
  }
}

/** Header names are ASCII, and `toLowerCase` would bring Unicode's tables into the module. */
function isSameName(one: string, other: string): bool {
  if (one.length !== other.length) return false;
  for (let at = 0; at < one.length; at++) {
    if ((one.charCodeAt(at) | 0x20) !== (other.charCodeAt(at) | 0x20)) return false;
  }
  return true;
}

/** For an error's text: the rest of a URL may hold a password or a token. */
export function hostOf(url: string): string {
  const scheme = url.indexOf("://");
  let start = scheme < 0 ? 0 : scheme + 3;
  let end = start;
  for (; end < url.length && !"/?#".includes(url.charAt(end)); end++) {
    if (url.charAt(end) === "@") start = end + 1;
  }
  return url.substring(start, end);
}

export class http {
  /** Follows redirects. Any status counts as an answer, 404 and 500 too. */
  static request(url: string, options: HttpOptions = new HttpOptions()): Attempt<HttpResponse> {
    const request = new JsonWriter().text("url", url).text("method", options.method);
    const bodyBytes = options.bodyBytes;
    request.raw("headers", objectOfPairs(options.headers));
    if (bodyBytes) request.text("body_base64", encodeBase64(bodyBytes));
    else request.optionalText("body", options.body);
    if (options.timeoutMs > 0) request.raw("timeout_ms", options.timeoutMs.toString());
    if (options.insecureSkipVerify) request.raw("insecure_skip_verify", "true");

    const bytes = encodeUtf8(request.toString());
    const maxBytes = min(max(options.maxBytes, 0), MAX_BODY_BYTES);
    const capacity = (maxBytes / 3) * 4 + ROOM_FOR_HEADERS;
    const buffer = borrow(capacity);
    const started = clock.monotonic();
    const length = http_request(bytes.dataStart, bytes.length, buffer, capacity);
    const elapsedMs = elapsedSince(started);
    const answer = takeText(buffer, length);
    if (length >= 0)
      return Attempt.success<HttpResponse>(new HttpResponse(Json.parse(answer).value, elapsedMs));
    const cause = length === ErrorCode.TooLarge ? "the request or the answer is too large; see maxBytes" : "";
    return failed<HttpResponse>(options.method + " " + hostOf(url), length, cause);
  }

  static get(url: string): Attempt<HttpResponse> {
    return http.request(url);
  }
}
