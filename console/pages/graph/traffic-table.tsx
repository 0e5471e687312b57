import type { ReactNode } from "react";
import type { Traffic } from "../../../shared/contracts/cluster.ts";
import { formatMs, formatNumber } from "../../kit/format.ts";
import { Table, type Column } from "../../kit/table.tsx";

export type TrafficRow = Traffic & Readonly<{ name: string; summary: string }>;

const MEASURES: readonly Column<TrafficRow>[] = [
  {
    header: "Rate/s",
    kind: "number",
    cell: ({ rate }) => <span className={rate === 0 ? "muted" : undefined}>{formatNumber(rate)}</span>,
  },
  {
    header: "Fail/s",
    kind: "number",
    cell: ({ error_rate }) => (
      <span className={error_rate > 0 ? "toned strong" : "muted"} data-tone="critical">
        {formatNumber(error_rate)}
      </span>
    ),
  },
  { header: "p95", kind: "number", cell: ({ p95_ms }) => formatMs(p95_ms) },
];

export function TrafficTable({
  title,
  rows,
}: Readonly<{ title: string; rows: readonly TrafficRow[] }>): ReactNode {
  if (rows.length === 0) return null;
  const name: Column<TrafficRow> = {
    header: title,
    kind: "wide",
    cell: (row) => (
      <div className="clip" title={`${row.name}: ${row.summary}`}>
        {row.name}
      </div>
    ),
  };
  return (
    <Table label={title} columns={[name, ...MEASURES]} rows={rows} rowKey={(row) => row.name + row.summary} />
  );
}
