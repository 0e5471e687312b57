import sql, { raw, type Sql } from "sql-template-tag";
import { toRookeryError } from "../../../shared/cluster/actions.ts";
import type { ServiceContext } from "../../../shared/cluster/service.ts";
import { RookeryError } from "../../../shared/contracts/errors.ts";
import type { Topic } from "../../../shared/contracts/live.ts";
import { atMost, repeat } from "../../../shared/loops.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";
import { Cancelled } from "./answerer.ts";
import type { Draft } from "./rounds.ts";

const RENEW_EVERY_MS = 5000;
export const HOLD: Sql = sql`now() + interval '20 seconds'`;
export const UNDER_WAY: Sql = sql`status = 'answering' AND held_until > now()`;

const LOST = sql`status = 'answering' AND held_until <= now()`;
/** The columns of `storedAnswer`. An answer whose node died has failed, though nobody was left to write that. */
export const ANSWER_COLUMNS: Sql = sql`
  CASE WHEN ${LOST} THEN 'failed' ELSE status END AS status,
  CASE WHEN ${LOST} THEN 'the node that was answering was lost' ELSE error END AS error,
  answer, tool_calls, cut_short, model, input_tokens, output_tokens, asked_at, finished_at`;

/** A row that was inserted with `HOLD`, and the work that fills it. */
export type Held = Readonly<{
  tenant: string;
  id: string;
  draft: Draft;
  work: (signal: AbortSignal) => Promise<void>;
  /** Commits with the answer. */
  alsoSave?: (tx: Transaction) => Promise<unknown>;
}>;

function storable(text: string): string {
  return text.replaceAll("\0", "\uFFFD").toWellFormed();
}

/** The answers that this node is writing into one table. Their rows are how the replicas share their limits. */
export class HeldAnswers {
  readonly #context: ServiceContext;
  readonly #table: Sql;
  readonly #topic: Topic;
  readonly #running = new Map<AbortController, Promise<unknown>>();

  constructor(context: ServiceContext, table: "assistant_turns" | "assistant_alert_summaries", topic: Topic) {
    this.#context = context;
    this.#table = raw(table);
    this.#topic = topic;
  }

  get size(): number {
    return this.#running.size;
  }

  /** Never rejects. It gives why there is no answer, once that is stored too. */
  run(held: Held, ending = new AbortController()): Promise<RookeryError | undefined> {
    const running = this.#run(held, ending).finally(() => this.#running.delete(ending));
    this.#running.set(ending, running);
    return running;
  }

  /** An answer cannot move to another node, so those that need longer than `graceMs` fail. */
  async end(graceMs = 0): Promise<void> {
    await atMost(graceMs, Promise.all(this.#running.values()));
    const reason = new RookeryError("unavailable", "the node that was answering is shutting down; ask again");
    for (const ending of this.#running.keys()) ending.abort(reason);
    await Promise.all(this.#running.values());
  }

  async #run(held: Held, ending: AbortController): Promise<RookeryError | undefined> {
    const { log } = this.#context;
    const over = new AbortController();
    const renewals = repeat(
      { what: "hold an answer", log, signal: over.signal, everyMs: RENEW_EVERY_MS },
      () => this.#renew(held, ending),
    );
    let failure: RookeryError | undefined;
    let status = "answered";
    try {
      await held.work(ending.signal);
    } catch (error) {
      status = error instanceof Cancelled ? "cancelled" : "failed";
      failure =
        error instanceof Cancelled ? new RookeryError("conflict", error.message) : toRookeryError(error, log);
    }
    over.abort();
    await renewals;
    return this.#save(held, status, failure).then(
      () => failure,
      (error: unknown) => failure ?? toRookeryError(error, log),
    );
  }

  async #renew({ tenant, id }: Held, ending: AbortController): Promise<void> {
    const renewal = sql`UPDATE ${this.#table} SET held_until = ${HOLD} WHERE id = ${id} AND ${UNDER_WAY}`;
    // One that has lapsed is not taken back, as its room may have gone to another.
    if ((await this.#context.db.inTenant(tenant, (tx) => tx.run(renewal))) === 0)
      ending.abort(
        new RookeryError("conflict", "the answer was deleted or given up while it was being written"),
      );
  }

  async #save({ tenant, id, draft, alsoSave }: Held, status: string, failure?: RookeryError): Promise<void> {
    await this.#context.db.inTenant(tenant, async (tx) => {
      await alsoSave?.(tx);
      await tx.run(sql`
        UPDATE ${this.#table} SET status = ${status}, error = ${failure ? storable(failure.message) : null},
          answer = ${storable(draft.text)}, tool_calls = ${JSON.stringify(draft.toolCalls)}, cut_short = ${draft.cutShort},
          input_tokens = ${draft.inputTokens}, output_tokens = ${draft.outputTokens}, finished_at = now()
        WHERE id = ${id}`);
    });
    this.#context.notify(tenant, [this.#topic]);
  }
}
