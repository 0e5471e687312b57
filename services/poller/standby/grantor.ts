import { once } from "node:events";
import { Bell } from "../../../shared/bell.ts";
import type { ServiceContext } from "../../../shared/cluster/service.ts";
import { chunks } from "../../../shared/collections.ts";
import { durationMs } from "../../../shared/contracts/duration.ts";
import { getRoster } from "../../../shared/contracts/presence.ts";
import {
  getStandbyVersions,
  listStandbyChecks,
  type StandbyCheck,
} from "../../../shared/contracts/standby.ts";
import { Background, pause, repeat } from "../../../shared/loops.ts";
import { type Grant } from "../../../shared/offline.ts";
import { pack } from "../../../shared/packing.ts";
import { Secrets, type JobSecrets } from "../../../shared/secrets.ts";
import { Turns } from "../../../shared/turns.ts";
import type { AgentLink } from "../agent-link.ts";
import { wantedBy, type Wanted } from "./editions.ts";
import { issueTicket } from "./tickets.ts";

const LOOK_EVERY_MS = 2000;
const CHECKS_PER_CALL = 2000;
const GRANTS_PER_PART = 200;
/** A grant reaches back this far, for the slots that were under way if the link fails just after it. */
const REACH_BACK_MS = 600_000;
/** A page that lacks a secret is sent again after this. */
const RETRY_SECRETS_MS = 60_000;
/** Grants are never urgent, so reading them takes a quarter of the time at most. */
const REST_PER_READ = 3;

type Holder = {
  readonly link: AgentLink;
  readonly bell: Bell;
  /** Undefined until the agent has said. */
  held: readonly string[] | undefined;
  wanted: Wanted | undefined;
  pagesPerCall: number;
};

function keyOf({ tenant, partition }: Readonly<{ tenant: string; partition: string }>): string {
  return `${tenant}.${partition}`;
}

/** Keeps each of this poller's agents supplied with the checks that it is to run if it is cut off. */
export class Grantor {
  readonly #context: ServiceContext;
  readonly #background: Background;
  readonly #holders = new Set<Holder>();
  readonly #reads = new Turns({ what: "reads of grants", running: 1, waiting: Infinity, waitMs: 600_000 });

  constructor(context: ServiceContext) {
    this.#context = context;
    this.#background = new Background(context.log);
  }

  start(): void {
    this.#background.repeat("look for changed grants", LOOK_EVERY_MS, () => this.#look());
  }

  stop(): Promise<void> {
    return this.#background.stop();
  }

  serve(link: AgentLink): void {
    const holder: Holder = { link, bell: new Bell(), held: undefined, wanted: undefined, pagesPerCall: 1 };
    this.#holders.add(holder);
    link.signal.addEventListener("abort", () => this.#holders.delete(holder));
    link.frames.on("holding", ({ editions }) => (holder.held = editions));

    const signal = AbortSignal.any([link.signal, this.#background.signal]);
    const loop = { what: "send grants", log: this.#context.log, signal, everyMs: 0 };
    this.#background.run(repeat(loop, () => this.#update(holder, signal)));
  }

  async #look(): Promise<void> {
    const { rpc, settings, keyring } = this.#context;
    const holders = Map.groupBy(this.#holders, ({ link }) => keyOf(link.peer));
    if (holders.size === 0) return;
    const partitions = [...holders.values()]
      .flatMap(([first]) => first?.link.peer ?? [])
      .map(({ tenant, partition }) => ({ tenant, partition }));
    const [roster, found] = await Promise.all([rpc(getRoster, {}), rpc(getStandbyVersions, { partitions })]);

    const agents = Map.groupBy(roster, keyOf);
    const terms = { grantMs: durationMs(settings.standbyGrant), keyId: keyring.currentId, now: Date.now() };
    for (const partition of found) {
      const state = { versions: partition.versions, agents: agents.get(keyOf(partition)) ?? [] };
      for (const holder of holders.get(keyOf(partition)) ?? []) {
        const { peer, profile } = holder.link;
        holder.wanted = wantedBy({ name: peer.name, capabilities: profile.capabilities }, state, terms);
        if (stalePages(holder).length > 0) holder.bell.ring();
      }
    }
  }

  async #update(holder: Holder, signal: AbortSignal): Promise<void> {
    // In turn, so that a page which keeps changing does not hold up the others.
    const { wanted } = holder;
    let stale = stalePages(holder);
    if (!wanted || stale.length === 0) return holder.bell.wait(RETRY_SECRETS_MS, signal);

    while (stale.length > 0) {
      const pages = stale.slice(0, holder.pagesPerCall);
      stale = stale.slice(pages.length);
      const checks = await this.#read(holder.link, wanted, pages, signal);
      holder.pagesPerCall = Math.max(1, Math.floor(CHECKS_PER_CALL / (1 + checks.length / pages.length)));

      // With no cache, since a changed secret may be why the page is sent.
      const secretsOf = await new Secrets(this.#context).forJobs(holder.link.peer.tenant, checks);
      const byPage = Map.groupBy(checks, ({ page }) => page);
      for (const page of pages)
        await this.#send(holder.link, wanted, page, byPage.get(page) ?? [], secretsOf, signal);
    }
  }

  #read(
    link: AgentLink,
    { candidates }: Wanted,
    pages: number[],
    signal: AbortSignal,
  ): Promise<StandbyCheck[]> {
    const { tenant, partition, name } = link.peer;
    return this.#reads.take("", async () => {
      signal.throwIfAborted();
      const startedAt = performance.now();
      const checks = await this.#context.rpc(listStandbyChecks, {
        tenant,
        partition,
        agent: name,
        candidates,
        pages,
      });
      await pause(Math.min(REST_PER_READ * (performance.now() - startedAt), LOOK_EVERY_MS), signal);
      return checks;
    });
  }

  async #send(
    link: AgentLink,
    { editions, until }: Wanted,
    page: number,
    checks: readonly StandbyCheck[],
    secretsOf: (check: StandbyCheck) => JobSecrets,
    signal: AbortSignal,
  ): Promise<void> {
    const ready = checks.filter((check) => secretsOf(check).problem === undefined);
    const edition = `${editions[page] ?? ""}${ready.length < checks.length ? retryMark() : ""}`;
    const reach = Date.now() - REACH_BACK_MS;

    const toGrant = (check: StandbyCheck): Grant => {
      const { check_id, timing, probe, timeout_ms } = check;
      const span = { from: Math.max(check.active_since, reach), until };
      const ticket = issueTicket(this.#context.keyring, link.peer, check, span);
      const { secret, further_secrets } = secretsOf(check);
      return { check_id, timing, probe, timeout_ms, secret, further_secrets, ...span, ticket };
    };
    const parts = ready.length > 0 ? [...chunks(ready, GRANTS_PER_PART)] : [[]];
    for (const [part, some] of parts.entries()) {
      signal.throwIfAborted();
      const data = pack(some.map(toGrant)).toString("base64");
      const is_last = part === parts.length - 1;
      link.send({ type: "grants", page, edition, part, is_last, count: some.length, until, data });
      await once(link.frames, "holding", { signal });
    }
  }
}

function retryMark(): string {
  return `.${Math.floor(Date.now() / RETRY_SECRETS_MS)}`;
}

function stalePages({ held, wanted }: Holder): number[] {
  if (!held || !wanted) return [];
  return wanted.editions.flatMap((edition, page) =>
    held[page] === edition || held[page] === edition + retryMark() ? [] : page,
  );
}
