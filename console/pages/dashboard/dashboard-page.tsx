import { Pin, Plus, Telescope } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { savedQueries, type SavedQuery } from "../../../shared/contracts/query.ts";
import { useAnswer } from "../../data/lists.ts";
import { useRead } from "../../data/read.ts";
import { useSession } from "../../data/session.ts";
import { ANY_QUERY } from "../../data/srql.ts";
import { useDialog } from "../../kit/dialog.tsx";
import { Card, Page } from "../../kit/page.tsx";
import { AnswerView } from "../../kit/query/answer.tsx";
import { Empty, Loaded, Notice } from "../../kit/states.tsx";
import "./dashboard.css";
import { savedPath } from "./saved-path.ts";
import { PinButton, SavedQueries } from "./saved-queries.tsx";

/** Each panel is a query that runs again and again. */
const MAX_PANELS = 24;
const PANEL_ROWS = 8;

function Panel({ saved }: Readonly<{ saved: SavedQuery }>): ReactNode {
  const { name, description, query, view } = saved;
  const answer = useAnswer(query, { ...ANY_QUERY, limit: PANEL_ROWS });
  const explore = `Open in Explore: ${name}`;
  return (
    <Card
      flush
      title={name}
      actions={
        <>
          <Link className="button icon" to={savedPath(saved)} aria-label={explore} title={explore}>
            <Telescope size={15} aria-hidden />
          </Link>
          <PinButton saved={saved} />
        </>
      }
    >
      {description && <p className="muted">{description}</p>}
      <AnswerView label={name} answer={answer} view={view} chartHeight={200} />
    </Card>
  );
}

function Panels({
  size,
  pinned,
}: Readonly<{ size: "small" | "large"; pinned: readonly SavedQuery[] }>): ReactNode {
  return (
    pinned.length > 0 && (
      <div className={`panels ${size}`}>
        {pinned.map((saved) => (
          <Panel key={saved.name} saved={saved} />
        ))}
      </div>
    )
  );
}

export default function DashboardPage(): ReactNode {
  const writable = useSession().can("queries:write");
  const [dialog, open] = useDialog();
  const pinned = useRead(
    savedQueries.actions.list,
    { pinned: true, limit: MAX_PANELS },
    { topics: ["saved_queries"] },
  );
  return (
    <Page
      title="Dashboard"
      description="The tenant's pinned queries, kept up to date."
      actions={
        writable && (
          <Link className="button primary" to="/explore">
            <Plus size={15} aria-hidden /> New query
          </Link>
        )
      }
    >
      <Loaded query={pinned}>
        {({ results, pagination }) =>
          results.length === 0 ? (
            <Card>
              <Empty icon={Pin} title="Nothing is pinned yet">
                Run a query in <Link to="/explore">Explore</Link>, then{" "}
                {writable ? "choose Save query" : "ask an operator to save it"} and pin it.
              </Empty>
            </Card>
          ) : (
            <>
              <Panels size="small" pinned={results.filter(({ view }) => view === "number")} />
              <Panels size="large" pinned={results.filter(({ view }) => view !== "number")} />
              {pagination.next_cursor !== null && (
                <Notice tone="warning">
                  Only the first {MAX_PANELS} pinned queries are shown. Unpin some to see the rest.
                </Notice>
              )}
            </>
          )
        }
      </Loaded>
      <SavedQueries open={open} />
      {dialog}
    </Page>
  );
}
