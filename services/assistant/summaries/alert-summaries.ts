import { requirePermission, type Call } from "../../../shared/cluster/call.ts";
import type { Origin } from "../../../shared/cluster/rpc.ts";
import { handle, type Handler, type ServiceContext } from "../../../shared/cluster/service.ts";
import { systemPrincipal } from "../../../shared/contracts/access.ts";
import { getAlert, listAlerts, type Alert } from "../../../shared/contracts/alerts.ts";
import {
  SUMMARY_READS,
  getAlertSummary,
  writeAlertSummary,
} from "../../../shared/contracts/assistant-summaries.ts";
import { isOn } from "../../../shared/contracts/assistant.ts";
import { RookeryError } from "../../../shared/contracts/errors.ts";
import { takeTurn } from "../../../shared/kinds/store.ts";
import type { Answerer } from "../answers/answerer.ts";
import { HeldAnswers } from "../answers/held-answers.ts";
import { ALERT_SUMMARY } from "../answers/prompts.ts";
import { newDraft } from "../answers/rounds.ts";
import { requireFeature, settingsOf } from "../settings.ts";
import { inOrderOfNeed } from "./alert-order.ts";
import { attempted, claim, latestSummary, roomOf, type Claim } from "./alert-rows.ts";

const TABLE = "assistant_alert_summaries";
const MAX_ON_NODE = 64;
const MAX_ROUNDS = 3;
const MAX_CONSIDERED = 500;

function readerOf(tenant: string): Origin {
  return { principal: { ...systemPrincipal(tenant), role: "viewer", permissions: [...SUMMARY_READS] } };
}

/** It only reads alerts, as any client does. The evaluator and the notifier do not know that it exists. */
export class AlertSummaries {
  readonly held: HeldAnswers;
  readonly #context: ServiceContext;
  readonly #answerer: Answerer;

  constructor(context: ServiceContext, answerer: Answerer) {
    this.held = new HeldAnswers(context, TABLE, "alert_summaries");
    this.#context = context;
    this.#answerer = answerer;
  }

  get handlers(): Handler[] {
    return [
      handle(getAlertSummary, async ({ id }, call) => {
        await this.#alertFor(call, id);
        return { summary: (await call.read((tx) => latestSummary(tx, id))) ?? null };
      }),
      handle(writeAlertSummary, async ({ id }, call) => {
        this.#write(await this.#claimFor(call, await this.#alertFor(call, id)), call.principal.name);
        return { summary: (await call.read((tx) => latestSummary(tx, id))) ?? null };
      }),
    ];
  }

  /** Begins as many as there is room for. Replicas take turns at choosing, so each alert is chosen once. */
  async beginDue(tenant: string): Promise<void> {
    const { db, rpc, notify } = this.#context;
    const room = await db.inTenant(tenant, async (tx) => roomOf(tx, await settingsOf(tx)), {
      readOnly: true,
    });
    if (room.count <= 0 || this.held.size >= MAX_ON_NODE) return;
    const firing = await rpc(
      listAlerts,
      { status: "firing", limit: MAX_CONSIDERED },
      { origin: readerOf(tenant) },
    );
    const fresh = inOrderOfNeed(firing.results, Date.now()).map(({ id }) => id);
    if (fresh.length === 0) return;

    const claims = await db.inTenant(tenant, async (tx) => {
      await takeTurn(tx, tenant, TABLE);
      const settings = await settingsOf(tx);
      const count = isOn(settings, "alert_summaries") ? (await roomOf(tx, settings)).count : 0;
      const done = await attempted(tx, fresh);
      const made: Claim[] = [];
      for (const alertId of fresh.filter((id) => !done.has(id)).slice(0, Math.max(count, 0)))
        made.push(await claim(tx, { tenant, alertId, settings }));
      return made;
    });
    for (const each of claims) this.#write(each);
    if (claims.length > 0) notify(tenant, ["alert_summaries"]);
  }

  /** A summary may quote whatever its writer could read, so a key with narrower scopes gets none. */
  #alertFor(call: Call, id: string): Promise<Alert> {
    for (const permission of SUMMARY_READS) requirePermission(call.principal, permission);
    return this.#context.rpc(getAlert, { id }, { origin: call.origin });
  }

  #claimFor(call: Call, { id, title }: Alert): Promise<Claim> {
    return call.write({ topics: ["alert_summaries"] }, async (tx) => {
      await takeTurn(tx, call.tenant, TABLE);
      const settings = await settingsOf(tx);
      requireFeature(settings, "alert_summaries");
      if ((await latestSummary(tx, id))?.status === "answering")
        throw new RookeryError("conflict", "a summary of this alert is being written");
      const { count, limit } =
        this.held.size < MAX_ON_NODE
          ? await roomOf(tx, settings)
          : { count: 0, limit: `${MAX_ON_NODE} on one node` };
      if (count <= 0)
        throw new RookeryError("rate_limited", `summaries of alerts are at their limit of ${limit}`, {
          retry_after_seconds: 60,
        });
      return {
        result: await claim(tx, { tenant: call.tenant, alertId: id, settings }),
        target: title,
        details: { id },
      };
    });
  }

  #write({ tenant, id, alertId, settings }: Claim, actor?: string): void {
    const draft = newDraft();
    const task = {
      tenant,
      origin: { purpose: "alert", actor, subject: alertId },
      settings: { ...settings, max_rounds: Math.min(settings.max_rounds, MAX_ROUNDS) },
      instructions: ALERT_SUMMARY,
      messages: [{ role: "user", text: `Summarise the alert ${alertId}.` }],
      firstCall: { id: "context", name: "get_alert_context", arguments: { alert: alertId } },
      reader: readerOf(tenant),
    } as const;
    void this.held.run({
      tenant,
      id,
      draft,
      work: (signal) => this.#answerer.answer({ ...task, signal }, draft),
    });
  }
}
