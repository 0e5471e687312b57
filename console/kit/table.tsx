import { ChevronLeft, ChevronRight, Search } from "lucide-react";
import type { ReactNode } from "react";
import type { Paged } from "../data/paged.ts";
import { IconButton } from "./button.tsx";
import { formatCount } from "./format.ts";
import { Empty, Loaded } from "./states.tsx";

export type Column<Row> = Readonly<{
  header: string;
  cell: (row: Row) => ReactNode;
  /** `wide` columns share the spare width and cut their text short, and `widest` takes all of it; `actions` has a header for screen readers only. */
  kind?: "wide" | "widest" | "number" | "actions";
  /** Left out on a narrow screen. */
  minor?: boolean;
  /** Makes the header a button that orders the rows. */
  sort?: Readonly<{ direction: "ascending" | "descending" | undefined; toggle: () => void }> | undefined;
}>;

type TableProps<Row> = Readonly<{
  label: string;
  columns: readonly Column<Row>[];
  rows: readonly Row[];
  rowKey: (row: Row, index: number) => string | number;
}>;

export function Table<Row>({ label, columns, rows, rowKey }: TableProps<Row>): ReactNode {
  return (
    <div className="table-scroll">
      <table aria-label={label}>
        <thead>
          <tr>
            {columns.map(({ header, kind, minor, sort }) => (
              <th key={header} scope="col" className={kind} data-minor={minor} aria-sort={sort?.direction}>
                {kind === "actions" ? (
                  <span className="unseen">{header}</span>
                ) : sort ? (
                  <button type="button" className="text-button" onClick={sort.toggle}>
                    {header}
                  </button>
                ) : (
                  header
                )}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, index) => (
            <tr key={rowKey(row, index)}>
              {columns.map(({ header, kind, minor, cell }) => (
                <td key={header} className={kind} data-minor={minor} data-label={header}>
                  {cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

export type PagedTableProps<Row> = Omit<TableProps<Row>, "rows"> &
  Readonly<{
    paged: Paged<Row>;
    /** Whether a filter, rather than an empty list, explains having no rows. */
    filtered: boolean;
    empty: ReactNode;
  }>;

const NO_MATCH = (
  <Empty icon={Search} title="Nothing matches">
    Clear the search, the query or a filter to see more.
  </Empty>
);

export function Pager({ label, paged }: Readonly<{ label: string; paged: Paged<unknown> }>): ReactNode {
  const { query, offset, previous, next } = paged;
  const count = query.data?.results.length ?? 0;
  const total = query.data?.pagination.total;
  return (
    <nav className="pager" aria-label={`Pages of ${label}`}>
      <span className="muted">
        {count === 0 ? "No more rows" : `${formatCount(offset + 1)}–${formatCount(offset + count)}`}
        {total !== undefined && ` of ${formatCount(total)}`}
      </span>
      <IconButton icon={ChevronLeft} label="Previous page" inactive={!previous} onClick={previous} />
      <IconButton icon={ChevronRight} label="Next page" inactive={!next} onClick={next} />
    </nav>
  );
}

export function PagedTable<Row>({ paged, filtered, empty, ...table }: PagedTableProps<Row>): ReactNode {
  return (
    <Loaded query={paged.query}>
      {({ results }) => {
        if (results.length === 0 && !paged.previous) return filtered ? NO_MATCH : empty;
        return (
          <>
            <Table {...table} rows={results} />
            <Pager label={table.label} paged={paged} />
          </>
        );
      }}
    </Loaded>
  );
}

/** A cell of two lines. Hovering shows what was cut short. */
export function Stacked({
  children,
  note,
}: Readonly<{ children: ReactNode; note?: string | null | undefined }>): ReactNode {
  return (
    <>
      <div className="clip strong">{children}</div>
      {note && <Clipped text={note} muted />}
    </>
  );
}

export function Clipped({
  text,
  muted = false,
}: Readonly<{ text: string | null | undefined; muted?: boolean }>): ReactNode {
  return (
    <div className={muted ? "clip muted" : "clip"} title={text ?? undefined}>
      {text}
    </div>
  );
}
