import type { z } from "zod";
import { chunks } from "../../../shared/collections.ts";
import { MAX_REQUESTS, type ApiReply, type ApiRequest } from "../../../shared/contracts/api-errand.ts";
import { formatDuration } from "../../../shared/contracts/duration.ts";
import { pause } from "../../../shared/loops.ts";
import { CallFailure, read, type Outcome } from "./replies.ts";

/** Has an agent make these requests. It gives a reply for each, or throws if no agent can. */
export type Carrier = (requests: readonly ApiRequest[]) => Promise<ApiReply[]>;

export type Patience = Readonly<{
  /** The wait before each further try after a fault. */
  backoffMs: readonly number[];
  /** How long one request may wait in all because the server asks it to. */
  throttledMs: number;
}>;

export const PATIENT: Patience = { backoffMs: [500, 2000], throttledMs: 300_000 };
/** For when someone waits for the answer, and for what is expected to fail at times. */
export const IMPATIENT: Patience = { backoffMs: [], throttledMs: 0 };

const PASSING_FAULTS = [502, 503, 504];
const THROTTLED_MS = { least: 250, unstated: 1000 };

type Pending = { readonly path: string; reply?: ApiReply; faults: number; throttledMs: number };

export type Query = Readonly<Record<string, string | number>>;

export function withQuery(path: string, query: Query): string {
  const text = new URLSearchParams(
    Object.entries(query).map(([name, value]): [string, string] => [name, String(value)]),
  );
  return text.size === 0 ? path : `${path}${path.includes("?") ? "&" : "?"}${text.toString()}`;
}

/** One system's API. Paths are below its URL, and answers are JSON. */
export class Site {
  readonly url: string;
  readonly #carry: Carrier;
  readonly #signal: AbortSignal;
  readonly #patience: Patience;

  constructor(url: string, carry: Carrier, signal: AbortSignal, patience = PATIENT) {
    this.url = url;
    this.#carry = carry;
    this.#signal = signal;
    this.#patience = patience;
  }

  with(patience: Patience): Site {
    return new Site(this.url, this.#carry, this.#signal, patience);
  }

  /** Throws a CallFailure. */
  async get<S extends z.ZodType>(path: string, schema: S): Promise<z.output<S>> {
    const [outcome] = await this.getEach([path], schema);
    if (outcome?.ok) return outcome.value;
    // A path that is missing is most often looked for in the wrong place.
    if (outcome?.failure.status === 404) outcome.failure.message += `, below ${this.url}`;
    throw outcome?.failure ?? new CallFailure(`GET ${path} got no reply`);
  }

  /** Many small calls, which share errands and connections. Each has its own outcome, in the same order. */
  async getEach<S extends z.ZodType>(paths: readonly string[], schema: S): Promise<Outcome<z.output<S>>[]> {
    const all = paths.map((path): Pending => ({ path, faults: 0, throttledMs: 0 }));
    for (const some of chunks(all, MAX_REQUESTS)) await this.#settle(some);
    return all.map(({ path, reply }) => read(`GET ${path.replace(/\?.*/s, "")}`, reply, schema));
  }

  /** Never tried again, as the job may have started. */
  async launch<S extends z.ZodType>(
    request: Extract<ApiRequest, { launch: unknown }>,
    schema: S,
  ): Promise<z.output<S>> {
    const [reply] = await this.#carry([request]);
    const outcome = read("the launch", reply, schema);
    if (outcome.ok) return outcome.value;
    throw outcome.failure;
  }

  async #settle(requests: readonly Pending[]): Promise<void> {
    for (let open = requests; open.length > 0;) {
      this.#signal.throwIfAborted();
      const replies = await this.#carry(open.map(({ path }) => ({ get: path })));
      // An agent always makes the first, so a round that is postponed whole is a fault.
      const isStuck = replies.every((reply) => "failure" in reply && reply.failure === "postponed");
      const waits = open.map((request, index) => {
        request.reply = replies[index];
        return isStuck ? undefined : this.#waitFor(request);
      });
      open = open.filter((_, index) => waits[index] !== undefined);
      const waitMs = Math.max(0, ...waits.map((ms) => ms ?? 0));
      if (waitMs > 0) await pause(waitMs, this.#signal);
    }
    this.#signal.throwIfAborted();
  }

  /** How long until it is sent again; undefined if its reply is final. */
  #waitFor(request: Pending): number | undefined {
    const { reply } = request;
    if (!reply) return undefined;
    if ("failure" in reply) {
      if (reply.failure === "postponed") return 0;
      const mayPass = reply.failure === "unreachable" || reply.failure === "timeout";
      return mayPass ? this.#patience.backoffMs[request.faults++] : undefined;
    }
    const { status, retry_after_ms } = reply;
    if (status === 429 || (status === 503 && retry_after_ms !== undefined)) {
      const asked = retry_after_ms ?? Math.max(THROTTLED_MS.unstated, request.throttledMs);
      const waitMs = Math.max(asked, THROTTLED_MS.least, request.throttledMs / 4);
      request.throttledMs += waitMs;
      if (request.throttledMs <= this.#patience.throttledMs) return waitMs;
      if (retry_after_ms) reply.reason += `, and asks for a wait of ${formatDuration(retry_after_ms)}`;
      return undefined;
    }
    return PASSING_FAULTS.includes(status) ? this.#patience.backoffMs[request.faults++] : undefined;
  }
}
