import type { ReactNode } from "react";
import type { InputOf } from "../../../shared/contracts/action.ts";
import { usePaged, type ListAction, type RowOf } from "../../data/paged.ts";
import { Card } from "../../kit/page.tsx";
import { Loaded } from "../../kit/states.tsx";
import { Pager, Table, type Column } from "../../kit/table.tsx";
import { FRESH } from "./looks.tsx";

type Props<A extends ListAction> = Readonly<{
  title: string;
  contract: A;
  filters: InputOf<A> & object;
  columns: readonly Column<RowOf<A>>[];
  /** It holds its place while it loads, so that what is beneath it does not jump. */
  expected?: boolean;
}>;

/** Nothing if there are no rows: most clusters lack some of ZFS, Ceph and SMART. */
export function ListCard<A extends ListAction<{ id: string }>>({
  title,
  contract,
  filters,
  columns,
  expected = false,
}: Props<A>): ReactNode {
  const paged = usePaged(contract, filters, { ...FRESH, limit: 20 });
  const { data, error } = paged.query;
  const isEmpty = data ? data.results.length === 0 : !expected;
  if (!error && isEmpty && !paged.previous) return null;
  return (
    <Card flush title={title}>
      <Loaded query={paged.query}>
        {({ results }) => (
          <Table<RowOf<A>> label={title} columns={columns} rows={results} rowKey={({ id }) => id} />
        )}
      </Loaded>
      {(paged.next ?? paged.previous) && <Pager label={title} paged={paged} />}
    </Card>
  );
}
