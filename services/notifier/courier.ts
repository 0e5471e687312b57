import type { Counter } from "prom-client";
import type { ServiceContext } from "../../shared/cluster/service.ts";
import type { ChannelSpec } from "../../shared/contracts/channels.ts";
import { durationMs } from "../../shared/contracts/duration.ts";
import { messageOf } from "../../shared/contracts/errors.ts";
import { isHttpSecret, type HttpSecret } from "../../shared/contracts/probes.ts";
import { Egress, EgressRefused } from "../../shared/egress/egress.ts";
import type { Message } from "../../shared/notifications.ts";
import { Secrets } from "../../shared/secrets.ts";
import { withoutSecrets } from "../../shared/settings.ts";
import { unlessAborted } from "../../shared/unless-aborted.ts";
import { openChannel, type ChannelRow } from "./channel-rows.ts";
import { sendAlertmanager } from "./senders/alertmanager.ts";
import { sendPagerDuty } from "./senders/pagerduty.ts";
import { redact } from "./senders/redact.ts";
import type { Attempt, Outcome, SentAlert } from "./senders/sender.ts";
import { sendSlack } from "./senders/slack.ts";
import { sendMail } from "./senders/smtp.ts";
import { sendWebhook } from "./senders/webhook.ts";
import { oneLine } from "./senders/wording.ts";

const MAX_ANSWER = 500;

export type Errand = Readonly<{
  id: string;
  message: Message;
  partsDone: Set<string>;
  /** For an Alertmanager: what it was told of the same conditions before. */
  replaced: readonly SentAlert[];
  signal: AbortSignal;
  /** Asked before each exchange, since the node may have been frozen, and replaced, since the attempt began. */
  isOwner?: () => boolean;
}>;

function send(attempt: Attempt, replaced: readonly SentAlert[]): Promise<Outcome> {
  const { channel } = attempt;
  if (attempt.message.report && channel.type !== "smtp")
    return Promise.resolve({ kind: "refused", answer: "a report needs a channel of type smtp" });
  switch (channel.type) {
    case "webhook":
      return sendWebhook({ ...attempt, channel });
    case "smtp":
      return sendMail({ ...attempt, channel });
    case "slack":
      return sendSlack({ ...attempt, channel });
    case "pagerduty":
      return sendPagerDuty({ ...attempt, channel });
    case "alertmanager":
      return sendAlertmanager({ ...attempt, channel }, replaced);
  }
}

function timedBy(timeout: string, signal: AbortSignal, isOwner: Errand["isOwner"]): Attempt["timed"] {
  return async (exchange) => {
    if (isOwner?.() === false) throw new Error("it was held back, because this node's lease had run out");
    const late = new AbortController();
    const timer = setTimeout(() => late.abort(new Error(`no answer within ${timeout}`)), durationMs(timeout));
    const either = AbortSignal.any([signal, late.signal]);
    try {
      return await unlessAborted(either, () => exchange(either));
    } finally {
      clearTimeout(timer);
    }
  };
}

function failure(error: unknown): Outcome {
  return { kind: error instanceof EgressRefused ? "refused" : "retry", answer: messageOf(error) };
}

/** Makes single attempts, for the outbox and the test button alike. */
export class Courier {
  readonly #context: ServiceContext;
  readonly #egress: Egress;
  readonly #secrets: Secrets;
  readonly #publicUrl: string | undefined;
  readonly #attempts: Counter<"type" | "outcome">;

  constructor(context: ServiceContext) {
    const { egressAllow, publicUrl } = context.settings;
    this.#context = context;
    this.#egress = new Egress(egressAllow);
    this.#secrets = new Secrets(context);
    this.#publicUrl = publicUrl && withoutSecrets(publicUrl).replace(/\/+$/, "");
    this.#attempts = context.meter.counter({
      name: "rookery_notification_attempts_total",
      help: "Attempts to deliver a notification",
      labelNames: ["type", "outcome"],
    });
  }

  forgetCredentials(): void {
    this.#secrets.expire();
  }

  /** Never rejects. The answer is one short line with no secret in it. */
  async attempt(row: ChannelRow, errand: Errand): Promise<Outcome> {
    const outcome = await this.#attempt(row, errand).catch(failure);
    this.#attempts.inc({ type: row.type, outcome: outcome.kind });
    return { ...outcome, answer: oneLine(outcome.answer, MAX_ANSWER) };
  }

  close(): void {
    this.#egress.close();
  }

  async #attempt(row: ChannelRow, { replaced, signal, isOwner, ...errand }: Errand): Promise<Outcome> {
    const { tenant } = row;
    const channel = openChannel(this.#context.keyring, row);
    const credential = await this.#credentialOf(tenant, channel);
    const attempt: Attempt = {
      ...errand,
      tenant,
      channel,
      credential,
      egress: this.#egress,
      publicUrl: this.#publicUrl,
      timed: timedBy(channel.timeout, signal, isOwner),
    };
    const outcome = await send(attempt, replaced).catch(failure);
    return { ...outcome, answer: redact(outcome.answer, channel, credential) };
  }

  async #credentialOf(tenant: string, channel: ChannelSpec): Promise<HttpSecret | undefined> {
    const name = "credential" in channel ? channel.credential : undefined;
    if (name === undefined) return undefined;
    const resolved = (await this.#secrets.resolve(tenant, [name])).get(name);
    if (!resolved?.secret) throw new Error(resolved?.problem);
    if (!isHttpSecret(resolved.secret))
      throw new Error(`the credential "${name}" is not of type basic or token`);
    return resolved.secret;
  }
}
