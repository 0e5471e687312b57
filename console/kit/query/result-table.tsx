import { Braces } from "lucide-react";
import type { ReactNode } from "react";
import type { QueryResult } from "../../../shared/contracts/query.ts";
import { IconButton } from "../button.tsx";
import { useDialog } from "../dialog.tsx";
import { RecordDialog } from "../record-dialog.tsx";
import { Table, type Column } from "../table.tsx";
import { Time } from "../time.tsx";
import { formatValue, textOf, type ResultRow } from "./plot.ts";

type ResultColumn = QueryResult["columns"][number];

function cellOf({ type, role }: ResultColumn, value: unknown): ReactNode {
  const text = textOf(value);
  if (text === "") return <span className="muted">–</span>;
  if (type === "time" && !Number.isNaN(Date.parse(text))) return <Time at={text} />;
  // A port or an ID is a number too, but no quantity.
  const quantity = typeof value === "number" && (role === "value" || type === "number");
  return (
    <div className="clip value" title={text}>
      {quantity ? formatValue(value) : text}
    </div>
  );
}

/** The main columns. A row's button opens the rest. */
export function ResultTable({ label, result }: Readonly<{ label: string; result: QueryResult }>): ReactNode {
  const [dialog, open] = useDialog();
  const main = result.columns.filter(({ role }) => role !== "detail");
  const columns = main.map((column): Column<ResultRow> => ({
    header: column.name,
    kind: column.type === "number" || column.type === "integer" ? "number" : undefined,
    cell: (row) => cellOf(column, row[column.name]),
  }));
  const more: Column<ResultRow> = {
    header: "All fields",
    kind: "actions",
    cell: (row) => (
      <IconButton
        icon={Braces}
        label="Show all fields"
        onClick={() =>
          open((close) => <RecordDialog title={`A row of ${result.entity}`} record={row} onClose={close} />)
        }
      />
    ),
  };
  return (
    <>
      <Table
        label={label}
        columns={main.length < result.columns.length ? [...columns, more] : columns}
        rows={result.results}
        rowKey={(_, index) => index}
      />
      {dialog}
    </>
  );
}
