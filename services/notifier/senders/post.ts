import { STATUS_CODES } from "node:http";
import type { HttpSecret } from "../../../shared/contracts/probes.ts";
import { retryAfterMs } from "../../../shared/egress/retry-after.ts";
import type { Attempt, Outcome } from "./sender.ts";

/** More than any secret, so that one which is echoed at the start is whole, and can be hidden. */
const MAX_ANSWER_BYTES = 65_536;
/** Of the 4xx codes, only these can be different next time. */
const PASSING = [408, 423, 425, 429];

export function basicToken(username: string, password: string): string {
  return Buffer.from(`${username}:${password}`).toString("base64");
}

function authorization(credential: HttpSecret | undefined): Record<string, string> {
  if (!credential) return {};
  if (credential.type === "basic") {
    return { authorization: `Basic ${basicToken(credential.username, credential.password)}` };
  }
  const { header, token } = credential;
  return header === undefined ? { authorization: `Bearer ${token}` } : { [header]: token };
}

type PostOptions = Readonly<{
  headers?: Readonly<Record<string, string>>;
  /** The pause after a 429 that names none. */
  throttledMs?: number;
}>;

export async function postJson(
  { egress, channel, credential, timed }: Attempt,
  url: string,
  body: string,
  { headers, throttledMs }: PostOptions = {},
): Promise<Outcome> {
  const reply = await timed((signal) =>
    egress.request({
      method: "POST",
      url,
      headers: { "content-type": "application/json", "user-agent": "Rookery", ...headers },
      secretHeaders: authorization(credential),
      body,
      ca: channel.ca,
      maxAnswerBytes: MAX_ANSWER_BYTES,
      signal,
    }),
  );
  const { status } = reply;
  const line = `HTTP ${status} ${STATUS_CODES[status] ?? ""}`;
  if (status >= 200 && status < 300) return { kind: "delivered", answer: line };

  const answer = reply.body.length > 0 ? `${line}: ${reply.body.toString()}` : line;
  if (status < 500 && !PASSING.includes(status)) return { kind: "refused", answer };
  const asked = retryAfterMs(reply.headers["retry-after"], Date.now());
  return { kind: "retry", answer, pauseMs: asked ?? (status === 429 ? throttledMs : undefined) };
}
