import { Telescope } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import type { List } from "../../data/lists.ts";
import { explorePath } from "../../data/srql.ts";
import { Toolbar } from "../filters.tsx";
import { PagedTable, type PagedTableProps } from "../table.tsx";
import { AnswerView, Refused, Warnings, refusalOf } from "./answer.tsx";
import { QueryBar } from "./query-bar.tsx";

type RowsProps<Row> = Omit<PagedTableProps<Row>, "paged"> & Readonly<{ list: List<Row> }>;

/** A list's rows, or whatever else its query gave. */
export function ListRows<Row>({
  list: { typed, answer, paged },
  filtered,
  ...table
}: RowsProps<Row>): ReactNode {
  const refusal = answer && refusalOf(answer);
  if (refusal) return <Refused reason={refusal} />;
  if (!paged) return answer && <AnswerView label={table.label} answer={answer} />;
  return (
    <>
      <Warnings result={answer?.query.data} />
      <PagedTable {...table} paged={paged} filtered={filtered || Boolean(typed[0])} />
    </>
  );
}

type Props<Row> = RowsProps<Row> &
  Readonly<{
    /** A query that shows what the bar is for. */
    example: string;
    /** The search box and the filters. */
    children?: ReactNode;
  }>;

/** A list under its filters and its query bar. */
export function ListView<Row>({ example, children, ...rows }: Props<Row>): ReactNode {
  const { entity, typed, query } = rows.list;
  return (
    <>
      <Toolbar>
        {children}
        <div className="list-query">
          <QueryBar
            label={`Query ${rows.label.toLowerCase()}`}
            entity={entity}
            placeholder={`Query, such as ${example}`}
            state={typed}
          />
          <Link
            className="button icon"
            to={explorePath(query)}
            aria-label="Open in Explore"
            title="Open in Explore"
          >
            <Telescope size={15} aria-hidden />
          </Link>
        </div>
      </Toolbar>
      <ListRows {...rows} />
    </>
  );
}
