import type { z } from "zod";
import { isRecord } from "../../../shared/collections.ts";
import type { ApiReply } from "../../../shared/contracts/api-errand.ts";

type Cause = Readonly<{
  /** Set if the server answered. */
  status?: number;
  /** What the server said of it: its reason phrase, and the message in its body. */
  said?: string;
  kind?: Extract<ApiReply, { failure: string }>["failure"];
}>;

/** A call to another system that failed. Its message is written for the user. */
export class CallFailure extends Error {
  override readonly name: string = "CallFailure";
  readonly status: Cause["status"];
  readonly said: Cause["said"];
  readonly kind: Cause["kind"];

  constructor(message: string, { status, said, kind }: Cause = {}) {
    super(message);
    this.status = status;
    this.said = said;
    this.kind = kind;
  }
}

export type Outcome<T> = Readonly<{ ok: true; value: T } | { ok: false; failure: CallFailure }>;

const MAX_QUOTED = 300;

/** Another system's text, as one line that can be stored. */
export function quoted(text: string, maxLength = MAX_QUOTED): string {
  const line = text.replace(/[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]+/gu, " ").trim();
  return (line.length > maxLength ? `${line.slice(0, maxLength - 1)}…` : line).toWellFormed();
}

function jsonOf(body: string): unknown {
  try {
    return JSON.parse(body);
  } catch {
    return undefined;
  }
}

function complaintIn(body: string): string {
  const json = jsonOf(body);
  if (!isRecord(json)) return "";
  const message = [json.detail, json.message, json.error].find((each) => typeof each === "string");
  if (message !== undefined) return message;
  // Django REST framework lists what is wrong with each parameter.
  return Object.entries(json)
    .flatMap(([name, value]) =>
      Array.isArray(value) && value.length > 0 ? `${name}: ${value.join(" ")}` : [],
    )
    .join("; ");
}

export function read<S extends z.ZodType>(
  what: string,
  reply: ApiReply | undefined,
  schema: S,
): Outcome<z.output<S>> {
  const failed = (message: string, cause?: Cause): Outcome<never> => ({
    ok: false,
    failure: new CallFailure(`${what} ${message}`, cause),
  });
  if (!reply) return failed("got no reply");
  if ("failure" in reply) return failed(`failed: ${quoted(reply.message, 512)}`, { kind: reply.failure });

  const { status, reason, body } = reply;
  if (status < 200 || status > 299) {
    const complaint = complaintIn(body).trim();
    const said = quoted(complaint === "" || reason.includes(complaint) ? reason : `${reason}: ${complaint}`);
    return failed(`answered HTTP ${status} ${said}`.trimEnd(), { status, said });
  }
  const json = jsonOf(body);
  if (json === undefined) return failed("answered with something other than JSON; check `url`", { status });
  const parsed = schema.safeParse(json);
  if (parsed.success) return { ok: true, value: parsed.data };
  return failed(`answered in a form that is not known (${firstIssue(parsed.error)})`, { status });
}

export function firstIssue({ issues: [issue] }: z.ZodError): string {
  return quoted([issue?.path.join("."), issue?.message].filter(Boolean).join(": "));
}
