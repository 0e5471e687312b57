import sql from "sql-template-tag";
import { z } from "zod";
import { Bell } from "../../../shared/bell.ts";
import type { ServiceContext } from "../../../shared/cluster/service.ts";
import type { Topic } from "../../../shared/contracts/live.ts";
import type { Background } from "../../../shared/loops.ts";

/** Notices make it sooner. This is for when one is lost, or an hour's limit has made room. */
const SURVEY_EVERY_MS = 60_000;
/** However many notices a storm brings. */
const PASS_EVERY_MS = 1000;

/** Says when a tenant that has summaries on may have an alert without one. Other tenants cost nothing. */
export class AlertWatch {
  isPaused = false;
  readonly #context: ServiceContext;
  readonly #onDue: (tenant: string) => Promise<void>;
  readonly #bell = new Bell();
  readonly #due = new Set<string>();
  #watched = new Set<string>();
  #surveyAt = 0;

  constructor(context: ServiceContext, onDue: (tenant: string) => Promise<void>) {
    this.#context = context;
    this.#onDue = onDue;
  }

  start(background: Background): void {
    this.#context.onNotice((tenant, topics) => this.#hear(tenant, topics));
    background.repeat("look for alerts to summarise", PASS_EVERY_MS, async () => {
      await this.#bell.wait(this.#surveyAt - performance.now(), background.signal);
      if (performance.now() >= this.#surveyAt) await this.#survey();
      for (const tenant of [...this.#due]) {
        // Before the attempt, so that a tenant that fails does not keep the others waiting.
        this.#due.delete(tenant);
        if (!this.isPaused && !background.signal.aborted) await this.#attend(tenant);
      }
    });
  }

  async #attend(tenant: string): Promise<void> {
    await this.#onDue(tenant).catch((error: unknown) => {
      // For those that are still due. This one is tried again at its next notice.
      this.#bell.ring();
      throw error;
    });
  }

  #hear(tenant: string, topics: readonly Topic[]): void {
    if (topics.includes("assistant")) this.#surveyAt = 0;
    else if (this.#watched.has(tenant) && (topics.includes("alerts") || topics.includes("alert_summaries")))
      this.#due.add(tenant);
    else return;
    this.#bell.ring();
  }

  async #survey(): Promise<void> {
    this.#surveyAt = performance.now() + SURVEY_EVERY_MS;
    const statement = sql`SELECT tenant FROM assistant_settings WHERE spec @> '{"enabled": true, "alert_summaries": true}'`;
    this.#watched = new Set(await this.#context.db.asSystem((tx) => tx.column(z.string(), statement)));
    for (const tenant of this.#watched) this.#due.add(tenant);
  }
}
