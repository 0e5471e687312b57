import { Braces } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import type { QueryResult } from "../../../shared/contracts/query.ts";
import { Dot } from "../badge.tsx";
import { IconButton } from "../button.tsx";
import { useDialog } from "../dialog.tsx";
import { RecordDialog } from "../record-dialog.tsx";
import { Table, type Column } from "../table.tsx";
import { Time } from "../time.tsx";
import { pathOf } from "./links.ts";
import { formatValue, textOf, type ResultRow } from "./plot.ts";
import { stateTone } from "./tones.ts";

type ResultColumn = QueryResult["columns"][number];

const STATE_COLUMNS = ["status", "severity", "state", "previous_state", "health"];

function cellOf(entity: string, { name, type, role }: ResultColumn, row: ResultRow): ReactNode {
  const value = row[name];
  const text = textOf(value);
  if (text === "") return <span className="muted">–</span>;
  if (type === "time" && !Number.isNaN(Date.parse(text))) return <Time at={text} />;
  const tone = STATE_COLUMNS.includes(name) ? stateTone(text) : undefined;
  if (tone) return <Dot tone={tone}>{text}</Dot>;
  const path = pathOf(entity, name, row);
  // A port or an ID is a number too, but no quantity.
  const quantity = typeof value === "number" && (role === "value" || type === "number");
  return (
    <div className="clip value" title={text}>
      {path ? (
        <Link className="link" to={path}>
          {text}
        </Link>
      ) : quantity ? (
        formatValue(value)
      ) : (
        text
      )}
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
    cell: (row) => cellOf(result.entity, column, row),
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
