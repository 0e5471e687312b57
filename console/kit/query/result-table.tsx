import { Braces } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { z } from "zod";
import type { QueryResult } from "../../../shared/contracts/query.ts";
import type { Order } from "../../data/srql.ts";
import { Dot } from "../badge.tsx";
import { IconButton } from "../button.tsx";
import { useDialog } from "../dialog.tsx";
import { RecordDialog } from "../record-dialog.tsx";
import { Table, type Column } from "../table.tsx";
import { Tags } from "../tags.tsx";
import { Time } from "../time.tsx";
import { pathOf } from "./links.ts";
import { formatValue, textOf, type ResultRow } from "./plot.ts";
import { stateTone } from "./tones.ts";

type ResultColumn = QueryResult["columns"][number];

const tagsShape = z.record(z.string(), z.string());
const STATE_COLUMNS = ["status", "severity", "state", "previous_state", "health"];

function cellOf(entity: string, { name, type, role }: ResultColumn, row: ResultRow): ReactNode {
  const value = row[name];
  const text = textOf(value);
  if (text === "") return <span className="muted">–</span>;
  if (type === "time" && !Number.isNaN(Date.parse(text))) return <Time at={text} />;
  const tags = type === "object" ? tagsShape.safeParse(value).data : undefined;
  if (tags)
    return (
      <div className="value">
        <Tags tags={tags} />
      </div>
    );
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

export type Sorting = Readonly<{ order: Order | undefined; onOrder: (order: Order) => void }>;

function sortOf({ name, type }: ResultColumn, { order, onOrder }: Sorting): Column<ResultRow>["sort"] {
  if (type === "object" || type === "list") return undefined;
  const now = order?.field === name ? order.direction : undefined;
  return {
    direction: now && `${now}ending`,
    toggle: () => onOrder({ field: name, direction: now === "asc" ? "desc" : "asc" }),
  };
}

type Props = Readonly<{ label: string; result: QueryResult; sorting?: Sorting | undefined }>;

/** The main columns. A row's button opens the rest. */
export function ResultTable({ label, result, sorting }: Props): ReactNode {
  const [dialog, open] = useDialog();
  const main = result.columns.filter(({ role }) => role !== "detail");
  const columns = main.map((column): Column<ResultRow> => ({
    header: column.name,
    kind: column.type === "number" || column.type === "integer" ? "number" : undefined,
    sort:
      sorting && (result.shape === "rows" || result.shape === "stats") ? sortOf(column, sorting) : undefined,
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
