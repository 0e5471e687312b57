import { setMaxListeners } from "node:events";
import sql from "sql-template-tag";
import { z } from "zod";
import { detach } from "../../../shared/attachments.ts";
import { Bell } from "../../../shared/bell.ts";
import type { Lease } from "../../../shared/cluster/leases.ts";
import type { ServiceContext } from "../../../shared/cluster/service.ts";
import type { Span } from "../../../shared/contracts/address-ranges.ts";
import { durationMs, formatDuration } from "../../../shared/contracts/duration.ts";
import { MAX_ERRAND_MS } from "../../../shared/contracts/errands.ts";
import { codeOf, messageOf } from "../../../shared/contracts/errors.ts";
import type { RosterEntry } from "../../../shared/contracts/presence.ts";
import { chunkReport, type ChunkErrand } from "../../../shared/contracts/sweep.ts";
import { recordEvents } from "../../../shared/events/outbox.ts";
import { atMost, pause, persist } from "../../../shared/loops.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";
import { onlineIn, type OnlineAgent } from "../../../shared/online-agents.ts";
import { sendErrand } from "../agents.ts";
import { forgetSilentHosts, recallHosts, settleHosts, type Recalled } from "../hosts/rows.ts";
import { sightSwept } from "../hosts/sightings.ts";
import { Backlog, CHUNK_MS, chunksAtOnce, chunkSize } from "./backlog.ts";
import { addWarning, storeChunk } from "./chunk-store.ts";
import { Crew, type Turn } from "./crew.ts";
import { hostsIn, reportProblem, silenceIn } from "./report.ts";
import { endRun, runEvent, type OwnedRun } from "./rows.ts";

/** With no chunk stored for this long, a run fails. It is more than a chunk may take. */
const STALL_MS = MAX_ERRAND_MS + 60_000;
const LOOK_EVERY_MS = 1000;
const STOP_MS = 1000;

type Parts = Readonly<{
  context: ServiceContext;
  lease: Lease;
  roster: () => Promise<RosterEntry[]>;
  /** Aborts when the run is cancelled, or goes to another owner. */
  signal: AbortSignal;
}>;

/** Deals a run's addresses to agents in chunks. All that it knows is in the log, so another node can go on. */
export class Sweep {
  readonly #parts: Parts;
  readonly #run: OwnedRun;
  readonly #crew: Crew;
  /** Tells this owner's chunks from those of the one before. */
  readonly #id: string;
  readonly #turns = new Set<Turn>();
  readonly #bell = new Bell();
  readonly #over = new AbortController();
  readonly #signal: AbortSignal;
  #progressAt = performance.now();
  /** The latest thing that went wrong, and whether it is one that will not pass. */
  #trouble: Readonly<{ text: string; isFinal?: boolean }> | undefined;

  constructor(parts: Parts, run: OwnedRun) {
    this.#parts = parts;
    this.#run = run;
    this.#id = `${run.id}/${parts.lease.fence}`;
    this.#signal = AbortSignal.any([parts.signal, this.#over.signal]);
    setMaxListeners(0, this.#signal);
    const atOnce = chunksAtOnce(run.spec);
    this.#crew = new Crew({ ...run.spec, chunksAtOnce: atOnce, sendsOnMs: atOnce * CHUNK_MS });
  }

  /** Never rejects. */
  async finish(): Promise<void> {
    const { id, spec, status, tenant, range_id } = this.#run;
    // The agents may still be sending for the last owner.
    if (status === "running") await pause(chunksAtOnce(spec) * CHUNK_MS, this.#signal);
    const stored = await this.#write("start a sweep", async (tx) => {
      await tx.run(sql`
        UPDATE discovery_runs SET status = 'running', started_at = now() WHERE id = ${id} AND status = 'queued'`);
      return tx.column(
        z.tuple([z.number(), z.number()]),
        sql`SELECT ARRAY[first, first + count] FROM discovery_chunks WHERE run_id = ${id} ORDER BY first`,
      );
    });
    const failure = stored && (await this.#dealAll(new Backlog(spec, stored)));
    await this.#write("end a sweep", async (tx) => {
      if (failure === undefined) await this.#complete(tx);
      else await endRun(tx, tenant, sql`id = ${id}`, "failed", failure);
    });
    if (failure === undefined) await this.#write("forget old hosts", (tx) => forgetSilentHosts(tx, range_id));
    this.#over.abort();
    await atMost(STOP_MS, this.#stopAgents());
  }

  /** Returns why the run has failed, if it has. */
  async #dealAll(backlog: Backlog): Promise<string | undefined> {
    const { tenant, spec, id } = this.#run;
    let waitsForAgent = false;
    while (!this.#signal.aborted && !(backlog.isEmpty && this.#turns.size === 0)) {
      if (this.#trouble?.isFinal) return this.#trouble.text;
      if (performance.now() - this.#progressAt > STALL_MS)
        return `it made no progress for ${formatDuration(STALL_MS)}: ${this.#trouble?.text ?? "no agent answered"}`;

      const roster = await this.#parts.roster().catch((error: unknown) => this.#note(error));
      const online = onlineIn(roster ?? [], tenant, spec.partition);
      const chosen = this.#crew.choose(online);
      if (online.length > 0 && chosen.length === 0 && this.#turns.size === 0)
        return this.#trouble?.text ?? "no agent can sweep";
      if (roster && online.length === 0 && !waitsForAgent) {
        const text = `no agent is online in the partition ${spec.partition}`;
        this.#trouble = { text };
        await this.#write("note why a sweep waits", (tx) =>
          tx.run(sql`UPDATE discovery_runs SET reason = ${text} WHERE id = ${id} AND finished_at IS NULL`),
        );
      }
      waitsForAgent = roster !== undefined && online.length === 0;
      this.#deal(backlog, chosen);
      await this.#bell.wait(LOOK_EVERY_MS, this.#signal);
    }
    return undefined;
  }

  #deal(backlog: Backlog, chosen: readonly OnlineAgent[]): void {
    while (!backlog.isEmpty && !this.#signal.aborted && this.#parts.lease.isCurrent()) {
      const turn = this.#crew.nextTurn(chosen, performance.now());
      if (!turn) return;
      const size = Math.min(chunkSize(this.#run.spec, turn.rate), backlog.range.size / chosen.length);
      const span = backlog.take(Math.ceil(size * turn.portion));
      this.#turns.add(turn);
      void this.#sweepChunk(backlog, span, turn)
        .catch((error: unknown) => {
          // The poller says `conflict` of a credential that cannot be had.
          this.#trouble = { text: messageOf(error), isFinal: codeOf(error) !== "unavailable" };
          return "lost" as const;
        })
        .then((how) => {
          if (how !== "answered") backlog.giveBack(span);
          this.#crew.end(turn, how, performance.now());
          this.#turns.delete(turn);
          this.#bell.ring();
        });
    }
  }

  async #sweepChunk(backlog: Backlog, span: Span, turn: Turn): Promise<"answered" | "faulty" | "lost"> {
    const { rpc, db } = this.#parts.context;
    const [run, { range }, agent] = [this.#run, backlog, turn.agent.name];
    const recalled = await db.inTenant(run.tenant, (tx) => recallHosts(tx, run, range, span));
    if (this.#signal.aborted) return "lost";
    const { summary, attachments } = await sendErrand(
      rpc,
      turn.agent,
      this.#errand(backlog, span, turn, recalled),
      {
        timeout_ms: MAX_ERRAND_MS,
        credentials: run.spec.credentials,
      },
    );

    const report = detach(chunkReport, attachments?.hosts);
    const chunk = { span, backlog, spec: run.spec };
    const problem = report
      ? reportProblem(report, chunk)
      : attachments?.hosts
        ? "it is not valid"
        : undefined;
    if (!report || problem !== undefined) {
      const cause = problem === undefined ? summary : `its report was refused, as ${problem}`;
      const text = `the agent ${agent} failed a chunk: ${cause.replaceAll("\0", " ").toWellFormed()}`;
      this.#trouble = { text };
      await this.#write("note a sweep's warning", (tx) => addWarning(tx, run.id, text));
      return "faulty";
    }

    const hosts = hostsIn(report, chunk);
    const matches = await this.#persist("tell the inventory of hosts", () =>
      sightSwept(rpc, { ...run, silent: silenceIn(report, hosts, chunk) }, hosts, recalled),
    );
    if (matches)
      await this.#write("store a sweep's chunk", (tx) =>
        storeChunk(tx, run, { range, span, agent, report, hosts, matches }),
      );
    this.#progressAt = performance.now();
    return "answered";
  }

  #errand(
    { exclusions }: Backlog,
    [first, end]: Span,
    { rate }: Turn,
    recalled: readonly Recalled[],
  ): ChunkErrand {
    const { cidr, ping, ports, snmp_port, reverse_dns, timeout, retries, credentials } = this.#run.spec;
    return {
      ...{ type: "sweep", task: "chunk", run: this.#id, rate, cidr, first, count: end - first },
      ...{ ping, ports, snmp_port, reverse_dns, retries, timeout_ms: durationMs(timeout) },
      exclude: exclusions.filter(([from, to]) => from < end && first < to),
      remembered: recalled
        .map(({ index, credential }): [number, number] => [index, credentials.indexOf(credential ?? "")])
        .filter(([, secret]) => secret > 0),
    };
  }

  async #complete(tx: Transaction): Promise<void> {
    const { tenant, id, range_id } = this.#run;
    const run = await endRun(tx, tenant, sql`id = ${id}`, "completed");
    const waiting = run && (await settleHosts(tx, range_id, run));
    if (!run || !waiting) return;
    const message = `${waiting} new ${waiting === 1 ? "host in" : "hosts in"} ${run.range} (${run.cidr}) ${waiting === 1 ? "waits" : "wait"} for approval`;
    await recordEvents(tx, [{ ...runEvent(tenant, run), state: "waiting", severity: "Low", message }]);
  }

  #stopAgents(): Promise<unknown> {
    const agents = new Map([...this.#turns].map(({ agent }) => [agent.name, agent]));
    const errand = { type: "sweep", task: "stop", run: this.#id } as const;
    return Promise.allSettled(
      agents
        .values()
        .map((agent) => sendErrand(this.#parts.context.rpc, agent, errand, { timeout_ms: STOP_MS })),
    );
  }

  /** Undefined if the sweep ends before this has worked. */
  async #write<T>(what: string, work: (tx: Transaction) => Promise<T>): Promise<T | undefined> {
    const [{ context, lease }, { tenant }] = [this.#parts, this.#run];
    return this.#persist(what, async () => {
      const result = await context.db.inTurn(tenant, () => lease.db.inTenant(tenant, work));
      context.notify(tenant, ["discovery"]);
      return result;
    });
  }

  #persist<T>(what: string, attempt: () => Promise<T>): Promise<T | undefined> {
    return persist({ what, log: this.#parts.context.log, signal: this.#signal }, () =>
      attempt().catch((error: unknown) => {
        this.#note(error);
        throw error;
      }),
    );
  }

  #note(error: unknown): undefined {
    if (!this.#trouble?.isFinal) this.#trouble = { text: messageOf(error) };
  }
}
