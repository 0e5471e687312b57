import type { OutgoingHttpHeaders, ServerResponse } from "node:http";
import type { FastifyReply, FastifyRequest } from "fastify";
import { authorize } from "../../shared/cluster/call.ts";
import type { Origin } from "../../shared/cluster/rpc.ts";
import type { ServiceContext } from "../../shared/cluster/service.ts";
import { getCluster } from "../../shared/contracts/cluster.ts";
import { RookeryError } from "../../shared/contracts/errors.ts";
import { streamInput, type Topic } from "../../shared/contracts/live.ts";
import { parse } from "../../shared/contracts/validation.ts";
import { Background } from "../../shared/loops.ts";
import { identifyCaller } from "./caller.ts";

type Watcher = {
  readonly response: ServerResponse;
  readonly wantsCluster: boolean;
  readonly identify: () => Promise<Origin>;
  readonly changed: Set<Topic>;
  origin: Origin;
};

const MAX_WATCHERS = { node: 2000, caller: 200 };
const MAX_UNSENT_BYTES = 4 * 1024 * 1024;
const EVERY_MS = { changes: 1000, cluster: 2000, recheck: 5000 };

function write({ response }: Watcher, text: string): void {
  // One that does not read is dropped. A browser connects again by itself, and reads everything afresh.
  if (response.writableLength > MAX_UNSENT_BYTES) response.destroy();
  else if (!response.writableEnded) response.write(text);
}

export const EVENT_STREAM_HEADERS = { "content-type": "text/event-stream", "x-accel-buffering": "no" };

export function event(name: string, data: object): string {
  return `event: ${name}\ndata: ${JSON.stringify(data)}\n\n`;
}

/** Server-sent events for consoles. */
export class LiveStream {
  readonly #context: ServiceContext;
  readonly #background: Background;
  readonly #watchers = new Set<Watcher>();

  constructor(context: ServiceContext) {
    this.#context = context;
    this.#background = new Background(context.log);
  }

  start(): void {
    this.#context.onNotice((tenant, topics) => this.#hear(tenant, topics));
    this.#background.every("send changes", EVERY_MS.changes, () => this.#sendChanges());
    this.#background.repeat("send the service graph", EVERY_MS.cluster, () =>
      this.#sendCluster([...this.#watchers]),
    );
    this.#background.repeat("check who is watching", EVERY_MS.recheck, () => this.#recheck());
  }

  async stop(): Promise<void> {
    for (const { response } of this.#watchers) response.end();
    await this.#background.stop();
  }

  async serve(request: FastifyRequest, reply: FastifyReply): Promise<void> {
    const { tenant, cluster } = parse(streamInput, request.query);
    const identify = (): Promise<Origin> => identifyCaller(this.#context.rpc, request, tenant);
    const origin = await identify();
    authorize("signed_in", origin.principal);
    const ofCaller = [...this.#watchers].filter((each) => each.origin.principal?.id === origin.principal?.id);
    if (this.#watchers.size >= MAX_WATCHERS.node || ofCaller.length >= MAX_WATCHERS.caller) {
      const limits = `${MAX_WATCHERS.caller} for one user or key, and ${MAX_WATCHERS.node} on one node`;
      throw new RookeryError("rate_limited", `too many open streams; the limit is ${limits}`, {
        retry_after_seconds: 10,
      });
    }

    const response = reply.hijack().raw;
    if (response.destroyed) return;
    const watcher = { response, wantsCluster: cluster, identify, changed: new Set<Topic>(), origin };
    this.#watchers.add(watcher);
    response.once("close", () => this.#watchers.delete(watcher));
    const headers = reply.getHeaders() as OutgoingHttpHeaders;
    response.writeHead(200, { ...headers, ...EVENT_STREAM_HEADERS });
    write(watcher, "retry: 1000\n\n");
    await this.#sendCluster([watcher]).catch(() => undefined);
  }

  #hear(tenant: string, topics: readonly Topic[]): void {
    // Only the evaluator can read its signals.
    const readable = topics.filter((topic) => topic !== "alert_signals");
    for (const { origin, changed } of this.#watchers) {
      if (origin.principal?.tenant === tenant) for (const topic of readable) changed.add(topic);
      else if (origin.principal?.role === "super_admin" && topics.includes("tenants")) changed.add("tenants");
    }
  }

  #sendChanges(): void {
    for (const watcher of this.#watchers) {
      if (watcher.changed.size > 0) write(watcher, event("changed", { topics: [...watcher.changed] }));
      watcher.changed.clear();
    }
  }

  /** Once for all who would get the same answer. */
  async #sendCluster(watchers: readonly Watcher[]): Promise<void> {
    const allowed = watchers.filter(
      (each) => each.wantsCluster && each.origin.principal?.permissions.includes("cluster:read"),
    );
    const alike = Map.groupBy(allowed, ({ origin: { principal } }) =>
      [principal?.tenant, principal?.permissions].join(),
    );
    await Promise.all(
      [...alike.values()].map(async (group) => {
        const text = event("cluster", await this.#context.rpc(getCluster, {}, { origin: group[0]?.origin }));
        for (const watcher of group) write(watcher, text);
      }),
    );
  }

  /** Ends the streams of revoked keys and ended sessions, and keeps the others alive through proxies. */
  async #recheck(): Promise<void> {
    for (const watcher of this.#watchers) {
      try {
        watcher.origin = await watcher.identify();
        write(watcher, ":\n\n");
      } catch (error) {
        if (!(error instanceof RookeryError) || error.code === "unavailable") throw error;
        watcher.response.end();
      }
    }
  }
}
