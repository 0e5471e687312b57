import sql from "sql-template-tag";
import { z } from "zod";
import type { Lease } from "../../../shared/cluster/leases.ts";
import type { Rpc } from "../../../shared/cluster/rpc.ts";
import type { ServiceContext } from "../../../shared/cluster/service.ts";
import { listGrants, MAX_GRANTS } from "../../../shared/contracts/credential-rules.ts";
import { messageOf, RookeryError } from "../../../shared/contracts/errors.ts";
import { integrationRun, type IntegrationSpec } from "../../../shared/contracts/integrations.ts";
import { pause, persist, repeat } from "../../../shared/loops.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";
import { Caller } from "../calls/caller.ts";
import { CallFailure, quoted } from "../calls/replies.ts";
import type { Run } from "../provider.ts";
import { providerOf } from "../providers/catalogue.ts";
import { Reporter } from "./reporter.ts";
import { endRun, lockIntegration, type Ending } from "./rows.ts";
import { Tally } from "./tally.ts";

export const ownedRun = z.object({
  id: z.string(),
  tenant: z.string(),
  integration_id: z.number(),
  trigger: integrationRun.shape.trigger,
});
export type OwnedRun = z.output<typeof ownedRun>;

/** So that a run which takes its node down with it does not do so for ever. */
const MAX_ATTEMPTS = 5;
const MAX_RUN_MS = 3_600_000;
const AGENT_WAIT_MS = 30_000;
const TELL_EVERY_MS = 1000;

type Verdict = Readonly<{ status: Ending; reason: string | null }>;

/** One node's try at a run. If `signal` aborts, it leaves the run as it is, for the next owner. */
export class Attempt {
  readonly #context: ServiceContext;
  readonly #lease: Lease;
  readonly #run: OwnedRun;
  readonly #signal: AbortSignal;
  readonly #tally = new Tally();

  constructor(context: ServiceContext, lease: Lease, run: OwnedRun, signal: AbortSignal) {
    this.#context = context;
    this.#lease = lease;
    this.#run = run;
    this.#signal = signal;
  }

  /** Never rejects. */
  async finish(): Promise<void> {
    const begun = await this.#write("start the run of an integration", (tx) => this.#begin(tx));
    if (!begun) return;
    const over = new AbortController();
    const watching = this.#watch(over);
    const { status, reason } =
      begun.attempts > MAX_ATTEMPTS
        ? ({ status: "failed", reason: `it was interrupted ${MAX_ATTEMPTS} times` } as const)
        : await this.#sync(begun.spec, AbortSignal.any([this.#signal, over.signal]));
    over.abort();
    await watching;
    await this.#write("end the run of an integration", async (tx) => {
      const integration = await lockIntegration(tx, sql`id = ${this.#run.integration_id}`);
      await this.#saveProgress(tx);
      if (integration) await endRun(tx, integration, sql`id = ${this.#run.id}`, status, reason);
    });
  }

  async #write<T>(what: string, work: (tx: Transaction) => Promise<T>): Promise<T | undefined> {
    const { log, notify } = this.#context;
    const { tenant } = this.#run;
    const result = await persist({ what, log, signal: this.#signal }, () =>
      this.#lease.db.inTenant(tenant, work),
    );
    notify(tenant, ["integrations"]);
    return result;
  }

  async #begin(tx: Transaction): Promise<{ spec: IntegrationSpec; attempts: number } | undefined> {
    const integration = await lockIntegration(tx, sql`id = ${this.#run.integration_id}`);
    if (!integration) return undefined;
    const { spec } = integration;
    const [attempts] = await tx.column(
      z.number(),
      sql`
        UPDATE integration_runs SET status = 'running', attempts = attempts + 1, type = ${spec.type},
          partition = ${spec.partition}, started_at = coalesce(started_at, clock_timestamp())
        WHERE id = ${this.#run.id} AND finished_at IS NULL RETURNING attempts`,
    );
    if (attempts === undefined) return undefined;
    if (attempts > 1) this.#tally.warn("it began again when another node took over, and counts from there");
    return { spec, attempts };
  }

  /** False if the run has ended meanwhile. */
  async #saveProgress(tx: Transaction): Promise<boolean> {
    const { counts, agents, warnings, waiting } = this.#tally;
    const saved = await tx.run(sql`
      UPDATE integration_runs SET counts = ${JSON.stringify(counts)}, agents = ${[...agents]},
        warnings = ${warnings}, reason = ${waiting ?? null}
      WHERE id = ${this.#run.id} AND finished_at IS NULL`);
    return saved > 0;
  }

  /** Tells of its progress, and stops a run that was cancelled or takes too long. */
  async #watch(over: AbortController): Promise<void> {
    const { log, notify } = this.#context;
    const [{ tenant }, { signal }, endsAt] = [this.#run, over, performance.now() + MAX_RUN_MS];
    await repeat({ what: "save the progress of an integration", log, signal, everyMs: 0 }, async () => {
      await pause(TELL_EVERY_MS, signal);
      if (signal.aborted) return;
      if (performance.now() > endsAt) over.abort(new CallFailure("it took more than an hour"));
      else if (await this.#lease.db.inTenant(tenant, (tx) => this.#saveProgress(tx)))
        notify(tenant, ["integrations"]);
      else over.abort(new CallFailure("it was cancelled"));
    });
  }

  async #sync(spec: IntegrationSpec, signal: AbortSignal): Promise<Verdict> {
    const [context, tally, { tenant, integration_id }] = [this.#context, this.#tally, this.#run];
    const { group, shard, fence, db } = this.#lease;
    const caller = new Caller({
      rpc: context.rpc,
      tenant,
      spec,
      signal,
      waitMs: AGENT_WAIT_MS,
      onAgent: (name) => tally.agents.add(name),
      onWait: (why) => (tally.waiting = why),
    });
    const rpc: Rpc = (...call) => caller.persist(() => context.rpc(...call));
    const from = { tenant, integration: integration_id, lease: { group, shard, fence } };
    const reporter = new Reporter({ rpc, from, spec, tally, signal });
    const run: Run<IntegrationSpec> = {
      tenant,
      integrationId: integration_id,
      trigger: this.#run.trigger,
      spec,
      signal,
      context,
      db,
      site: (at, auth) => caller.site(at, auth),
      grants: async (rules) => {
        const wanted = { tenant, purpose: "inventory", partition: spec.partition } as const;
        const { grants, is_cut } = await rpc(listGrants, { ...wanted, rules: rules && [...rules] });
        if (is_cut) tally.noteMiss(`its credential rules select more than ${MAX_GRANTS} devices`);
        return grants;
      },
      grantedSite: (grant, auth, port) => caller.grantedSite(grant, auth, port),
      report: (found) => reporter.report(found),
      expect: (kind, plural) => reporter.expect(kind, plural),
      keep: (ids) => reporter.keep(ids),
      count: (name, by) => tally.count(name, by),
      warn: (message) => tally.warn(message),
      miss: (message) => tally.noteMiss(message),
      isComplete: () => tally.miss === undefined && !signal.aborted,
    };

    try {
      await providerOf(spec).sync(run);
      // A cancel that has not been heard of yet must still remove nothing.
      if (!(await db.inTenant(tenant, (tx) => this.#saveProgress(tx))))
        return { status: "cancelled", reason: null };
      await reporter.finish(run.isComplete());
      return { status: tally.miss === undefined ? "completed" : "partial", reason: tally.miss ?? null };
    } catch (error) {
      if (!(error instanceof CallFailure || error instanceof RookeryError || signal.aborted))
        context.log.error({ err: error, tenant }, `the run of the integration ${spec.name} failed`);
      return { status: "failed", reason: quoted(messageOf(error), 1000) };
    }
  }
}
