import sql from "sql-template-tag";
import { handle, type Handler } from "../../shared/cluster/service.ts";
import { listAudit } from "../../shared/contracts/identity.ts";
import { contains, equals, queryPage } from "../../shared/postgres/paging.ts";

export const auditHandler: Handler = handle(listAudit, (input, call) =>
  call.read((tx) =>
    queryPage(tx, input, {
      row: listAudit.output.shape.results.element,
      select: sql`*`,
      from: sql`audit_log`,
      where: [contains(["actor", "action", "target"], input.search), equals("outcome", input.outcome)],
      order: [["id", "bigint", "descending"]],
      uncounted: true,
    }),
  ),
);
