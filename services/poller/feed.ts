import { LRUCache } from "lru-cache";
import { Bell } from "../../shared/bell.ts";
import type { ServiceContext } from "../../shared/cluster/service.ts";
import { messageOf } from "../../shared/contracts/errors.ts";
import type { Topic } from "../../shared/contracts/live.ts";
import type { PollerFrame } from "../../shared/link.ts";
import { atMost, Background } from "../../shared/loops.ts";
import type { AgentLink } from "./agent-link.ts";

/** A notice ends the wait sooner. These are the bounds for when one is lost, and for a failure. */
const LOOK_AGAIN_MS = { usually: 30_000, afterFailure: 2000 };
/** Checks must run while the source is away. */
const FIRST_WAIT_MS = 500;

type Edition = Readonly<{ tenant: string; edition: string }>;
type Known = Edition & Readonly<{ frame: PollerFrame | undefined }>;

export type FeedContext = Pick<ServiceContext, "rpc" | "log" | "onNotice">;
export type FeedSource = Readonly<{
  what: string;
  topic: Topic;
  /** Of those tenants whose edition is another. One that has not been read yet holds "". */
  readChanged: (held: Edition[]) => Promise<Known[]>;
  /** Unset, an agent keeps what it has until its tenant's is known. */
  whileUnknown?: () => PollerFrame;
  /** What was known of a tenant before a time without any of its agents is then never sent. */
  isUnsafeWhenOld?: boolean;
}>;

type Link = Pick<AgentLink, "peer" | "signal" | "send">;

/** Keeps each agent supplied with something of its tenant's: the last known, while the source is away. */
export class Feed {
  readonly #context: FeedContext;
  readonly #source: FeedSource;
  readonly #background: Background;
  readonly #bell = new Bell();
  readonly #known = new LRUCache<string, Known>({ max: 10_000 });
  readonly #links = new Set<Link>();
  /** Settles when the next look, which covers every link there is now, has ended. */
  #nextLook = Promise.withResolvers<undefined>();

  constructor(context: FeedContext, source: FeedSource) {
    this.#source = source;
    this.#context = context;
    this.#background = new Background(context.log);
  }

  start(): void {
    this.#context.onNotice((_, topics) => {
      if (topics.includes(this.#source.topic)) this.#bell.ring();
    });
    this.#background.repeat(`follow ${this.#source.what}`, 0, async () => {
      const look = this.#nextLook;
      this.#nextLook = Promise.withResolvers();
      const waitMs = await this.#look();
      look.resolve(undefined);
      await this.#bell.wait(waitMs, this.#background.signal);
    });
  }

  stop(): Promise<void> {
    return this.#background.stop();
  }

  /** Resolves when the agent may be given jobs. */
  async serve(link: Link): Promise<void> {
    const isFollowed = this.#links.values().some(({ peer }) => peer.tenant === link.peer.tenant);
    if (!isFollowed && this.#source.isUnsafeWhenOld) this.#known.delete(link.peer.tenant);
    this.#links.add(link);
    link.signal.addEventListener("abort", () => this.#links.delete(link));
    this.#send(link);
    if (isFollowed && this.#known.has(link.peer.tenant)) return;
    this.#bell.ring();
    await atMost(FIRST_WAIT_MS, this.#nextLook.promise);
  }

  /** Returns when to look again. */
  async #look(): Promise<number> {
    const byTenant = Map.groupBy(this.#links, ({ peer }) => peer.tenant);
    if (byTenant.size === 0) return LOOK_AGAIN_MS.usually;
    const held = [...byTenant.keys()].map((tenant) => ({ tenant, edition: this.#own(tenant).edition }));
    try {
      const changed = await this.#source.readChanged(held);
      for (const { tenant } of held) this.#known.set(tenant, this.#own(tenant));
      for (const each of changed) this.#known.set(each.tenant, each);
      const stale = new Set(changed.map(({ tenant }) => tenant));
      for (const link of this.#links) if (stale.has(link.peer.tenant)) this.#send(link);
      return LOOK_AGAIN_MS.usually;
    } catch (error) {
      this.#context.log.debug(`cannot read ${this.#source.what}: ${messageOf(error)}`);
      return LOOK_AGAIN_MS.afterFailure;
    }
  }

  #own(tenant: string): Known {
    return this.#known.get(tenant) ?? { tenant, edition: "", frame: undefined };
  }

  #send(link: Link): void {
    const frame = this.#own(link.peer.tenant).frame ?? this.#source.whileUnknown?.();
    if (frame) link.send(frame);
  }
}
