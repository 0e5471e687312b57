import sql from "sql-template-tag";
import { handle, type Handler } from "../../../shared/cluster/service.ts";
import { notFound, RookeryError } from "../../../shared/contracts/errors.ts";
import {
  cancelIntegrationRun,
  getIntegrationRun,
  integrationRun,
  listIntegrationRuns,
  runIntegration,
  type IntegrationRun,
} from "../../../shared/contracts/integrations.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";
import { equals, queryPage } from "../../../shared/postgres/paging.ts";
import { endRun, lockIntegration, queueRun } from "./rows.ts";

async function show(tx: Transaction, id: string): Promise<IntegrationRun> {
  const run = await tx.first(integrationRun, sql`SELECT * FROM integration_runs WHERE id = ${id}`);
  if (!run) throw notFound("run of an integration", id);
  return run;
}

export const runHandlers: readonly Handler[] = [
  handle(runIntegration, ({ name }, call) =>
    call.write({ topics: ["integrations"] }, async (tx) => {
      const integration = await lockIntegration(tx, sql`name = ${name}`);
      if (!integration) throw notFound("integration", name);
      const run = await queueRun(tx, integration.id, "manual");
      return { result: run, target: name, details: { run: run.id } };
    }),
  ),
  handle(cancelIntegrationRun, ({ id }, call) =>
    call.write({ topics: ["integrations"] }, async (tx) => {
      const integration = await lockIntegration(tx, sql`name = ${(await show(tx, id)).integration}`);
      const run =
        integration && (await endRun(tx, integration, sql`id = ${id}`, "cancelled", "someone stopped it"));
      if (!run)
        throw new RookeryError("conflict", `the run has ended already, as ${(await show(tx, id)).status}`);
      return { result: run, target: run.integration, details: { run: id } };
    }),
  ),
  handle(getIntegrationRun, ({ id }, call) => call.read((tx) => show(tx, id))),
  handle(listIntegrationRuns, (input, call) =>
    call.read((tx) =>
      queryPage(tx, input, {
        row: integrationRun,
        select: sql`*`,
        from: sql`integration_runs`,
        where: [equals("integration", input.integration), equals("status", input.status)],
        order: [["serial", "bigint", "descending"]],
      }),
    ),
  ),
];
