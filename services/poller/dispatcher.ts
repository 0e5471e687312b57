import { EventEmitter, once } from "node:events";
import type { Consumer, JsMsg } from "nats";
import { decode } from "../../shared/bus/bus.ts";
import {
  JOB_ACK_WAIT_MS,
  jobsConsumer,
  jobsMessage,
  routesServedBy,
  subjectOf,
  type Job,
  type Queue,
} from "../../shared/bus/jobs.ts";
import { JOBS } from "../../shared/bus/streams.ts";
import type { ServiceContext } from "../../shared/cluster/service.ts";
import { getOrAdd, isRecord, range } from "../../shared/collections.ts";
import { CAPABILITIES } from "../../shared/contracts/probes.ts";
import type { Trigger } from "../../shared/contracts/results.ts";
import { Background, pause, repeat } from "../../shared/loops.ts";
import type { Timeouts } from "../../shared/schedule/triage.ts";
import { Secrets } from "../../shared/secrets.ts";
import type { AgentLink } from "./agent-link.ts";
import { Dealer, shareRoom, type DeliveredTask } from "./dealer.ts";
import { Deliveries } from "./deliveries.ts";

const FLUSH_MS = 100;
const PULL_WAIT_MS = 20_000;
/** A pull costs a round trip, and on a busy machine a lone agent's messages come faster than that. */
const MAX_CATCH_UP_PULLS = 16;
const CATCH_UP_WAIT_MS = 1000;
const DRAIN_MS = 2000;

/** A device is read in full when its tables are due, and whenever someone asks for its poll or changes it. */
function withDepth(job: Job, by: Trigger): Job {
  const isFull = job.type === "snmp_device" && (job.full ?? (by === "manual" || by === "change"));
  return isFull && isRecord(job.probe) ? { ...job, probe: { ...job.probe, full: true } } : job;
}

/** Pulls the jobs that this poller's agents can run, and publishes what comes back. */
export class Dispatcher {
  readonly #context: ServiceContext;
  readonly #deliveries: Deliveries;
  readonly #secrets: Secrets;
  readonly #dealers = new Map<string, Dealer>();
  readonly #timeouts: Timeouts = new Map();
  readonly #pulling: Background;
  readonly #publishing: Background;
  /** Emits a queue's subject when its pulls should look again whether there is room. */
  readonly #room = new EventEmitter().setMaxListeners(0);

  constructor(context: ServiceContext) {
    this.#context = context;
    this.#deliveries = new Deliveries(context);
    this.#secrets = new Secrets(context);
    this.#pulling = new Background(context.log);
    this.#publishing = new Background(context.log);
  }

  start(): void {
    this.#context.onNotice((_, topics) => {
      if (topics.includes("credentials")) this.#secrets.expire();
    });
    this.#publishing.repeat("publish results", FLUSH_MS, () => this.#deliveries.flush());
    this.#publishing.every("extend jobs", JOB_ACK_WAIT_MS / 3, () => {
      this.#deliveries.extend();
      // Jobs that wait for full agents expire here.
      for (const subject of this.#dealers.keys()) this.#dealAgain(subject);
    });
  }

  /** Takes no more jobs, and gives those that are running a moment to end. */
  async drain(): Promise<void> {
    await this.#pulling.stop();
    const deadline = performance.now() + DRAIN_MS;
    while (this.#deliveries.size > 0 && performance.now() < deadline) await pause(FLUSH_MS / 2);
  }

  async stop(): Promise<void> {
    await this.#publishing.stop();
    await this.#deliveries.flush();
  }

  serve(link: AgentLink): void {
    const { tenant, partition, name } = link.peer;
    // Only known capabilities: an agent's words become subjects here.
    const capabilities = CAPABILITIES.filter((each) => link.profile.capabilities.includes(each));
    const queues = routesServedBy(name, capabilities).map((route) => ({ tenant, partition, route }));
    const subjects = queues.map(subjectOf);
    const dealerOf = (subject: string): Dealer =>
      getOrAdd(this.#dealers, subject, () => new Dealer(this.#deliveries, this.#timeouts));

    const deal = shareRoom(subjects.toReversed().map(dealerOf));
    link.onRoom = () => {
      deal();
      for (const subject of subjects) this.#room.emit(subject);
    };
    for (const queue of queues) {
      const subject = subjectOf(queue);
      const dealer = dealerOf(subject);
      dealer.join(link);
      link.signal.addEventListener("abort", () => {
        dealer.leave(link);
        if (!dealer.hasLinks) this.#dealers.delete(subject);
      });
      this.#pulling.run(this.#pullFor(link, queue, dealer));
    }
  }

  #dealAgain(subject: string): void {
    this.#dealers.get(subject)?.deal();
    this.#room.emit(subject);
  }

  /** Each agent with room keeps one pull open, so NATS shares a queue among pollers by their agents. */
  #pullFor(link: AgentLink, queue: Queue, dealer: Dealer): Promise<void> {
    const { bus, log } = this.#context;
    const subject = subjectOf(queue);
    const signal = AbortSignal.any([link.signal, this.#pulling.signal]);
    let consumer: Consumer | undefined;

    return repeat({ what: "pull jobs", log, signal, everyMs: 0 }, async () => {
      while (link.room <= 0 || dealer.hasWaiting) await once(this.#room, subject, { signal });
      const used = consumer ?? (await jobsConsumer(bus, queue));
      // Looked up again after a failed or an empty pull: NATS may have lost it.
      consumer = undefined;
      for (const message of await bus.pull(used, 1, PULL_WAIT_MS, signal)) {
        consumer = used;
        const jobs = await this.#accept(message, dealer);
        const fitting = (dealer.hasWaiting as boolean) ? 0 : Math.floor(link.room / Math.max(jobs, 1));
        const pulls = range(Math.max(0, Math.min(message.info.pending, fitting, MAX_CATCH_UP_PULLS)));
        // One message each, so that none is held back while another poller takes the rest.
        await Promise.all(
          pulls.map(async () => {
            for (const next of await bus.pull(used, 1, CATCH_UP_WAIT_MS, signal))
              await this.#accept(next, dealer);
          }),
        );
      }
    });
  }

  /** Returns how many jobs it has brought. */
  async #accept(message: JsMsg, dealer: Dealer): Promise<number> {
    const jobs = decode(jobsMessage, message);
    if (!jobs) {
      this.#context.bus.countLost(JOBS, "unreadable", 1);
      message.term();
      return 0;
    }
    const delivery = this.#deliveries.open(message, jobs);
    if (!delivery) return 0;

    const secretsOf = await this.#secrets.forJobs(jobs.tenant, jobs.items);
    const tasks: DeliveredTask[] = [];
    const isScheduled = jobs.trigger === "schedule";
    for (const job of jobs.items) {
      const { secret, further_secrets, problem } = secretsOf(job);
      if (problem === undefined) {
        tasks.push({
          job: withDepth(job, jobs.trigger),
          secret,
          further_secrets,
          owner: dealer,
          delivery,
          isScheduled,
        });
      } else {
        const { check_id, rev, device_uid, check, type, slot } = job;
        const run = { check_id, rev, device_uid, check, type, slot, trigger: jobs.trigger };
        this.#deliveries.finish(delivery, { ...run, status: "UNKNOWN", summary: problem });
      }
    }
    dealer.add(tasks);
    return tasks.length;
  }
}
