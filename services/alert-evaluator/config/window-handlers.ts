import sql from "sql-template-tag";
import { z } from "zod";
import type { Rpc } from "../../../shared/cluster/rpc.ts";
import { handle, type Handler } from "../../../shared/cluster/service.ts";
import { notFound, type Problem } from "../../../shared/contracts/errors.ts";
import {
  forgetPastWindows,
  maintenanceWindows,
  windowReadFields,
  type WindowSpec,
} from "../../../shared/contracts/muting.ts";
import { cronProblem } from "../../../shared/cron.ts";
import { implementKind } from "../../../shared/kinds/implement.ts";
import { remove } from "../../../shared/kinds/remove.ts";
import { specTable } from "../../../shared/kinds/spec-table.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";
import { contains, queryPage } from "../../../shared/postgres/paging.ts";
import { alertMatcher } from "./matchers.ts";
import { problemsOf } from "./problems.ts";
import { windowAt } from "../../../shared/schedule/windows.ts";

const view = z
  .object({ spec: maintenanceWindows.spec, created_at: z.string(), updated_at: z.string() })
  .transform(({ spec, ...times }) => {
    const now = Date.now();
    const window = windowAt(spec, now);
    return {
      ...spec,
      ...times,
      active: window !== undefined && window.startsAt <= now,
      next_starts_at: window ? new Date(window.startsAt).toISOString() : null,
      next_ends_at: window ? new Date(window.endsAt).toISOString() : null,
    };
  });

/** So that the end of a window is still a time that RFC 3339 can write. */
const LATEST_START_MS = Date.UTC(9000, 0);

function* windowProblems({ match, starts_at, cron, timezone }: WindowSpec): Generator<Problem> {
  yield* problemsOf("match", () => alertMatcher(match));
  if (cron !== undefined) {
    const message =
      starts_at === undefined
        ? cronProblem(cron, timezone)
        : "cannot be set together with starts_at; keep one of them";
    if (message !== undefined) yield { field: "cron", message };
  } else if (starts_at === undefined) {
    yield { field: "starts_at", message: "is required for a window that happens once, or else cron" };
  } else if (timezone !== undefined) {
    yield { field: "timezone", message: "is accepted only with cron; starts_at carries its own offset" };
  } else if (Date.parse(starts_at) >= LATEST_START_MS) {
    yield { field: "starts_at", message: "must be before the year 9000" };
  }
}

/** Before an edit or a deletion, so that reports go on leaving out the maintenance that there was. */
async function keepPast(tx: Transaction, names: readonly string[]): Promise<void> {
  await tx.run(sql`
    INSERT INTO past_windows (tenant, name, spec, written_at)
    SELECT tenant, name, spec, updated_at FROM maintenance_windows WHERE name = ANY(${names}) FOR UPDATE`);
}

const forgetHandler = handle(forgetPastWindows, ({ name }, call) =>
  call.write({ topics: ["muting"] }, async (tx) => {
    const forgotten = await tx.run(sql`DELETE FROM past_windows WHERE name = ${name}`);
    if (forgotten === 0) throw notFound("earlier version of the maintenance window", name);
    return { result: { forgotten }, target: name, details: { forgotten } };
  }),
);

export function windowHandlers(rpc: Rpc): Handler[] {
  const table = specTable<WindowSpec>("maintenance_windows", sql`updated_at = now(), look_at = now()`);
  const handlers = implementKind(
    maintenanceWindows,
    {
      topic: "muting",
      readFields: Object.keys(windowReadFields),
      load: table.load,
      save: async (tx, tenant, specs) => {
        await keepPast(
          tx,
          specs.map(({ name }) => name),
        );
        await table.save(tx, tenant, specs);
      },
      remove: async (tx, names) => {
        await keepPast(tx, names);
        return remove(tx, maintenanceWindows, names);
      },
      list: (tx, input) =>
        queryPage(tx, input, {
          row: view,
          select: sql`*`,
          from: sql`maintenance_windows`,
          where: [contains(["name"], input.search)],
          order: [["name", "text"]],
        }),
      get: (tx, name) => tx.first(view, sql`SELECT * FROM maintenance_windows WHERE name = ${name}`),
      review: (spec) => ({ spec, problems: [...windowProblems(spec)] }),
    },
    rpc,
  );
  return [...handlers, forgetHandler];
}
