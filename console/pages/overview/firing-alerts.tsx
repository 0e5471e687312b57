import type { ReactNode } from "react";
import { Link } from "react-router";
import { listAlerts } from "../../../shared/contracts/alerts.ts";
import { useRead } from "../../data/read.ts";
import { useSession } from "../../data/session.ts";
import type { OpenDialog } from "../../kit/dialog.tsx";
import { formatCount } from "../../kit/format.ts";
import { Card } from "../../kit/page.tsx";
import { Loaded } from "../../kit/states.tsx";
import { Table } from "../../kit/table.tsx";
import { alertColumns } from "../alerts/alert-list.tsx";

const SHOWN = 4;

export function FiringAlerts({ open }: Readonly<{ open: OpenDialog }>): ReactNode {
  const { partition, can } = useSession();
  const query = useRead(listAlerts, { partition, status: "firing", limit: SHOWN }, { topics: ["alerts"] });
  if (!can("alerts:read")) return null;
  const total = query.data?.pagination.total ?? 0;
  return (
    <Card
      flush
      title="Firing alerts"
      actions={
        <Link className="link" to="/alerts">
          {total > SHOWN ? `All ${formatCount(total)}` : "All alerts"}
        </Link>
      }
    >
      <Loaded query={query}>
        {({ results }) =>
          results.length > 0 ? (
            <Table
              label="Firing alerts"
              columns={alertColumns(open).filter(({ minor }) => !minor)}
              rows={results}
              rowKey={({ id }) => id}
            />
          ) : (
            <p className="card-body muted">None is firing.</p>
          )
        }
      </Loaded>
    </Card>
  );
}
