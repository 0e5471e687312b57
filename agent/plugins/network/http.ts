import type { IncomingMessage } from "node:http";
import { formatBytes } from "../../../shared/contracts/errors.ts";
import { decompress, readBody } from "../../probes/http-body.ts";
import { send } from "../../probes/http-exchange.ts";
import { REDIRECT_STATUSES, redirected } from "../../probes/http-request.ts";
import { CallFailure, type Call } from "./calls.ts";
import { CODES, MAX_PAYLOAD_BYTES } from "./contract.ts";
import { capitalised, openHop, type Hop } from "./hop.ts";
import type { Context } from "./reach.ts";
import { readHttpRequest, type GuestRequest } from "./web-request.ts";

const MAX_REDIRECTS = 10;
const FRAMING = ["connection", "transfer-encoding"];
/** They describe the body as it was sent. */
const ENCODING = ["content-encoding", "content-length"];

type Answer = Readonly<{ response: IncomingMessage; hop: Hop }>;
type Content = Readonly<{ bytes: Buffer; decompressed: boolean }>;

async function follow(context: Context, call: Call, { request, verify }: GuestRequest): Promise<Answer> {
  let strayed = false;
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const hop = await openHop(context, call, { request, verify }, strayed);
    const response = await send(call, hop, { ...request, headers: hop.headers });
    const { statusCode: status = 0, headers } = response;
    if (headers.location === undefined || !REDIRECT_STATUSES.includes(status)) return { response, hop };

    response.destroy();
    const next = redirected(request, status, headers.location);
    if (next.url.origin !== request.url.origin) {
      strayed = true;
      const location = `${headers.location} ${next.url.href}`;
      if (hop.blank && hop.blank(Buffer.from(location, "latin1")).toString("latin1") !== location) {
        throw new CallFailure(
          CODES.denied,
          `${hop.peer} redirects to another origin with the credential in the URL`,
        );
      }
    }
    request = next;
  }
  throw new CallFailure(CODES.failed, `there were over ${MAX_REDIRECTS} redirects`);
}

function whole<T extends Readonly<{ cut: boolean }>>(body: T): T {
  if (!body.cut) return body;
  throw new CallFailure(CODES.too_large, `the response's body is over ${formatBytes(MAX_PAYLOAD_BYTES)}`);
}

/** A guest that asks for an encoding gets the body as it was sent, unless it has to be searched. */
async function contentOf({ response, hop }: Answer, asksForEncoding: boolean): Promise<Content> {
  const { statusCode, headers } = response;
  if (statusCode === 101 || !/^(chunked)?$/i.test(headers["transfer-encoding"] ?? "")) {
    throw new CallFailure(
      CODES.failed,
      `${hop.peer}: the response uses a protocol or coding that was not offered`,
    );
  }
  const body = whole(await readBody(response, true, MAX_PAYLOAD_BYTES));
  const asSent = { bytes: body.bytes, decompressed: false };
  if (body.size === 0 || !headers["content-encoding"] || (asksForEncoding && !hop.blank)) return asSent;

  const { bytes, encoded } = whole(await decompress(body, headers, MAX_PAYLOAD_BYTES));
  if (!encoded) return { bytes, decompressed: true };
  if (!hop.blank) return asSent;
  throw new CallFailure(
    CODES.failed,
    `${hop.peer}: the body's unknown Content-Encoding could hide the credential`,
  );
}

function jsonResponse({ response, hop }: Answer, { bytes, decompressed }: Content): Buffer {
  const shown = (text: string): string => {
    const sent = Buffer.from(text, "latin1");
    return (hop.blank?.(sent) ?? sent).toString();
  };
  const headers = Object.entries(response.headersDistinct)
    .filter(([name]) => !FRAMING.includes(name) && !(decompressed && ENCODING.includes(name)))
    .map(([name, values = []]) => [capitalised(shown(name)), shown(values.join(","))] as const);
  return Buffer.from(
    JSON.stringify({
      status: response.statusCode,
      headers: headers.length > 0 ? Object.fromEntries(headers) : undefined,
      body_base64: bytes.toString("base64"),
      body_encoding: "base64",
    }),
  );
}

export function requestHttp(context: Context, text: string, capacity: number): Promise<Uint8Array> {
  const asked = readHttpRequest(text, context.calls);
  return context.calls.within(asked.timeoutMs, async (call) => {
    call.lateCode = CODES.timeout;
    const answer = await follow(context, call, asked);
    call.lateCode = CODES.failed;
    call.waiting = `reading the body from ${answer.hop.peer}`;
    const content = await contentOf(answer, "accept-encoding" in asked.request.headers);
    answer.hop.blank?.(content.bytes);

    const payload = asked.raw
      ? Buffer.concat([Buffer.from(`${answer.response.statusCode ?? 0}\n`), content.bytes])
      : jsonResponse(answer, content);
    if (payload.length <= capacity) return payload;
    throw new CallFailure(
      CODES.too_large,
      `the response has ${payload.length} bytes, and the buffer ${capacity}`,
    );
  });
}
