import type { ReactNode } from "react";
import { runQuery } from "../../../shared/contracts/query.ts";
import { useRead } from "../../data/read.ts";
import { equals, joinTerms } from "../../data/srql.ts";
import { Badge } from "../../kit/badge.tsx";
import { formatCount } from "../../kit/format.ts";
import type { AlertRow } from "./alert-looks.tsx";

const BEHIND_A_FAILURE = "status:suppressed suppressed_by:dependency";
/** The same for every row, so that a table asks once. */
const BY_CAUSE = { query: `in:alerts ${BEHIND_A_FAILURE} stats:count() as alerts by cause`, limit: 1000 };

function failingCheck({ status, source_type, labels }: AlertRow): string | undefined {
  return source_type === "check_status" && status !== "resolved" ? labels.check : undefined;
}

/** Filters for the alerts that this one stands for. Unset if it cannot be the cause of any. */
export function suppressedBy(alert: AlertRow): string | undefined {
  const check = failingCheck(alert);
  return check && joinTerms([BEHIND_A_FAILURE, equals("cause", check)]);
}

export function SuppressedCount({ alert }: Readonly<{ alert: AlertRow }>): ReactNode {
  const check = failingCheck(alert);
  const { data } = useRead(runQuery, BY_CAUSE, { topics: ["alerts"], enabled: check !== undefined });
  const count = data?.results.find(({ cause }) => cause === check)?.alerts;
  return typeof count === "number" && <Badge>Cause of {formatCount(count)} more</Badge>;
}
