import sql from "sql-template-tag";
import type { Call } from "../../shared/cluster/call.ts";
import { handle, type Handler, type ServiceContext } from "../../shared/cluster/service.ts";
import { checkReadFields, checks, runCheck, type CheckSpec } from "../../shared/contracts/checks.ts";
import { messageOf, notFound, type Problem } from "../../shared/contracts/errors.ts";
import { saveChecks } from "./check-rows.ts";
import { dependencyProblems, touchesDependencies } from "./dependencies.ts";
import { implementKind } from "../../shared/kinds/implement.ts";
import { storedSpec } from "../../shared/kinds/store.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import { allOf, oneOf } from "../../shared/postgres/paging.ts";
import { getCheck, listChecks } from "./check-views.ts";
import { cronProblem } from "../../shared/cron.ts";
import { ENTRY_COLUMNS, entryOf, entryRow } from "./entry.ts";
import { JobBatch } from "./job-batch.ts";

/** Someone who saves a few checks is watching. A larger save waits for its slots, or it would be a burst. */
const MAX_RUN_ON_SAVE = 50;

function review(spec: CheckSpec): { spec: CheckSpec; problems: Problem[] } {
  const message = spec.cron === undefined ? undefined : cronProblem(spec.cron, spec.timezone);
  return { spec, problems: message === undefined ? [] : [{ field: "cron", message }] };
}

export function checkHandlers({ bus, rpc, log }: ServiceContext): Handler[] {
  async function runOnSave(call: Call, names: readonly string[]): Promise<void> {
    if (names.length === 0 || names.length > MAX_RUN_ON_SAVE) return;
    try {
      // A cron says when a check may run at all, so it is never run unasked.
      const query = sql`SELECT ${ENTRY_COLUMNS} FROM checks WHERE name = ANY(${names}) AND NOT paused AND spec ? 'interval'`;
      const batch = new JobBatch();
      for (const row of await call.read((tx) => tx.rows(entryRow, query)))
        batch.add(entryOf(row), Date.now());
      await batch.publish(bus, "change");
    } catch (error) {
      log.warn(`a saved check waits for its first slot: ${messageOf(error)}`);
    }
  }

  return [
    ...implementKind(
      checks,
      {
        topic: "checks",
        limit: 1_000_000,
        readFields: Object.keys(checkReadFields),
        list: listChecks,
        get: getCheck,
        load: (tx, names) =>
          tx.column(storedSpec, sql`SELECT spec FROM checks ${allOf([oneOf("name", names)])} ORDER BY name`),
        review,
        save: saveChecks,
        crossCheck: async (tx, edit) => (touchesDependencies(edit) ? dependencyProblems(tx, edit) : []),
        afterSave: runOnSave,
      },
      rpc,
    ),

    handle(runCheck, ({ name }, call) =>
      call.write({ topics: [] }, async (tx) => {
        const row = await tx.first(entryRow, sql`SELECT ${ENTRY_COLUMNS} FROM checks WHERE name = ${name}`);
        if (!row) throw notFound("check", name);
        const slot = Date.now();
        const batch = new JobBatch();
        batch.add(entryOf(row), slot);
        await batch.publish(bus, "manual");
        return { result: { scheduled_at: new Date(slot).toISOString() }, target: name };
      }),
    ),
  ];
}
