import sql from "sql-template-tag";
import { z } from "zod";
import type { Lease } from "../../../shared/cluster/leases.ts";
import type { ServiceContext } from "../../../shared/cluster/service.ts";
import { chunks } from "../../../shared/collections.ts";
import { checkSpec, type CheckSpec } from "../../../shared/contracts/checks.ts";
import { messageOf } from "../../../shared/contracts/errors.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";
import { Allowance } from "../../../shared/quotas/allowance.ts";
import { standings } from "../../../shared/quotas/use.ts";
import { runOnSave } from "../run-now.ts";
import { devicesWithChecks, generate } from "./generate.ts";
import { selectDevices } from "../../../shared/device-selection.ts";
import { recountSelection, saveProblem } from "./recount.ts";

const DEVICES_AT_ONCE = 1000;
/** With more changed devices than this, one query for the whole selection is cheaper than asking about each. */
const MAX_CANDIDATES = 2000;
const MAX_STALE = 100_000;
/** Time alone can change what is selected. A large selection is asked less often, to use 1% of the time at most. */
const REFRESH = { minMs: 30_000, factor: 100 };
const RETRY_MS = 2000;

/** `edition` changes when a user edits it. */
export const selectionRow = z.object({
  id: z.number(),
  tenant: z.string(),
  name: z.string(),
  selection: z.string(),
  partition: z.string(),
  edition: z.string(),
});
export type SelectionRow = z.output<typeof selectionRow>;
export const EDITION = sql`extract(epoch FROM updated_at)::text`;

/** Keeps the generated checks of one edition of a check in step with its selection. */
export class Selection {
  readonly row: SelectionRow;
  followedAt = 0;
  readonly #context: ServiceContext;
  /** The devices to look at again. It is kept only in memory, so a new owner starts with all. */
  #stale: Set<string> | "all" = "all";
  readonly #skipped = new Map<string, string>();
  #refreshAt = 0;
  #retryAt = 0;

  constructor(context: ServiceContext, row: SelectionRow) {
    this.#context = context;
    this.row = row;
  }

  get isDue(): boolean {
    const now = performance.now();
    return now >= this.#retryAt && (this.#stale === "all" || this.#stale.size > 0 || now >= this.#refreshAt);
  }

  reconsider(uids: readonly string[]): void {
    if (this.#stale === "all") return;
    for (const uid of uids) this.#stale.add(uid);
    if (this.#stale.size > MAX_STALE) this.#stale = "all";
  }

  /** A quota has changed, so there may be room for the devices that were left out. */
  retrySkipped(): void {
    if (this.#skipped.size > 0) this.#refreshAt = 0;
  }

  /** A failure is shown on the check, and leaves the generated checks as they are. */
  async follow(lease: Lease): Promise<void> {
    const { db, signal } = lease;
    const { notify } = this.#context;
    const { id, tenant } = this.row;
    this.followedAt = performance.now();
    let problem: string | null;
    try {
      await this.#catchUp(lease);
      const [first] = this.#skipped.values();
      problem =
        first === undefined
          ? null
          : `${this.#skipped.size} of the selected devices cannot be checked, such as ${first}`;
    } catch (error) {
      if (signal.aborted) return;
      this.#retryAt = performance.now() + RETRY_MS;
      problem = `the selection is not being followed: ${messageOf(error)}`;
    }
    if (await db.inTenant(tenant, (tx) => saveProblem(tx, id, problem))) notify(tenant, ["checks"]);
  }

  async #catchUp({ db, signal }: Lease): Promise<void> {
    const { rpc, notify } = this.#context;
    const { tenant, name } = this.row;
    const stale = this.#stale;
    const startedAt = performance.now();
    const isWhole = stale === "all" || stale.size > MAX_CANDIDATES || startedAt >= this.#refreshAt;
    const candidates = isWhole ? undefined : [...stale];

    const selected = await selectDevices(rpc, tenant, this.row, candidates);
    const present = new Set(await db.inTenant(tenant, (tx) => devicesWithChecks(tx, name, candidates)));
    const askedMs = performance.now() - startedAt;
    const gone = present.difference(selected);
    const added = selected.difference(present);
    const kept = selected.intersection(present);
    // A check that a quota kept from following its edit is tried again.
    const again = stale === "all" ? kept : kept.intersection(isWhole ? stale.union(this.#skipped) : stale);
    const todo = [...gone, ...again, ...added];
    let allowance: Allowance | undefined;

    if (isWhole) this.#skipped.clear();
    for (const uid of candidates ?? []) this.#skipped.delete(uid);
    const written: string[][] = [];
    for (const uids of chunks(todo, DEVICES_AT_ONCE)) {
      signal.throwIfAborted();
      const generated = await db.inTenant(tenant, async (tx) => {
        const template = await this.#lockTemplate(tx);
        allowance ??= new Allowance(await standings(tx, tenant, ["checks", "runs_per_second"]));
        return template && generate(tx, tenant, template, uids, { selected, allowance });
      });
      if (!generated) return;
      written.push(generated.written);
      for (const [uid, reason] of generated.skipped) this.#skipped.set(uid, reason);
    }

    if (todo.length > 0 || stale === "all") {
      await db.inTenant(tenant, (tx) => recountSelection(tx, tenant, name));
      notify(tenant, ["checks"]);
    }
    this.#stale = new Set();
    if (isWhole) this.#refreshAt = performance.now() + Math.max(REFRESH.minMs, askedMs * REFRESH.factor);
    await runOnSave(this.#context, tenant, written.flat());
  }

  /** Undefined if the check has been edited or deleted since. */
  async #lockTemplate(tx: Transaction): Promise<CheckSpec | undefined> {
    const { id, edition } = this.row;
    const [template] = await tx.column(
      checkSpec,
      sql`SELECT spec FROM checks WHERE id = ${id} AND ${EDITION} = ${edition} FOR SHARE`,
    );
    return template;
  }
}
