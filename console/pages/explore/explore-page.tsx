import { BellPlus, Download, Save, Telescope } from "lucide-react";
import type { ReactNode } from "react";
import { Link, useNavigate } from "react-router";
import { useAnswer } from "../../data/lists.ts";
import { explorePath, pathWith } from "../../data/paths.ts";
import { useSession } from "../../data/session.ts";
import { ANY_QUERY, orderOf, orderedBy, type Order } from "../../data/srql.ts";
import { Button } from "../../kit/button.tsx";
import { useDialog } from "../../kit/dialog.tsx";
import { Segments, Toolbar } from "../../kit/filters.tsx";
import { Card, Page } from "../../kit/page.tsx";
import { AnswerView } from "../../kit/query/answer.tsx";
import { useCsvExport } from "../../kit/query/export.ts";
import { viewFor, viewsOf } from "../../kit/query/plot.ts";
import { QueryBar } from "../../kit/query/query-bar.tsx";
import { Empty } from "../../kit/states.tsx";
import { useUrlState } from "../../kit/url-state.ts";
import { RuleDialog } from "../rules/rule-dialog.tsx";
import { Catalogue } from "./catalogue.tsx";
import "./explore.css";
import { SaveDialog } from "./save-dialog.tsx";

const VIEWS = ["table", "chart", "number"] as const;
const STARTERS = [
  "in:checks stats:count() as checks by status",
  "in:services time:last_1h bucket:1m value_field:duration_ms series:service_type",
  "in:events time:last_24h",
];

export default function ExplorePage(): ReactNode {
  const { can } = useSession();
  const navigate = useNavigate();
  const [dialog, open] = useDialog();
  const [query = ""] = useUrlState("q");
  const [wanted, setView] = useUrlState("view", VIEWS);
  const answer = useAnswer(query, { ...ANY_QUERY, enabled: query !== "" });
  const result = query === "" ? undefined : answer.query.data;
  const view = result ? viewFor(result, wanted) : "table";

  // Each query is a step of the browser's history, so that Back returns to the one before.
  const run = (text = ""): void => {
    if (text === query) answer.query.refetch();
    else void navigate(explorePath(text));
  };
  const onOrder = (order: Order): void =>
    void navigate(pathWith("/explore", { q: orderedBy(query, order), view }));
  const csv = useCsvExport(query, result?.entity ?? "query");

  return (
    <Page
      title="Explore"
      description="Ask anything in SRQL, across all partitions."
      actions={
        <>
          <Button icon={Download} inactive={!result || csv.busy} onClick={csv.save}>
            Export CSV
          </Button>
          {can("alerts:write") && (
            <Button
              icon={BellPlus}
              inactive={!result}
              onClick={() =>
                open((close) => <RuleDialog preset={{ type: "query", query }} onClose={close} />)
              }
            >
              Alert on this
            </Button>
          )}
          {can("queries:write") && (
            <Button
              icon={Save}
              variant="primary"
              inactive={!result}
              onClick={() => open((close) => <SaveDialog saved={{ query, view }} onClose={close} />)}
            >
              Save query
            </Button>
          )}
        </>
      }
    >
      <div className="split top explore">
        <Card flush>
          <Toolbar>
            <QueryBar label="Query" placeholder="in:checks status:CRITICAL" state={[query, run]} />
            {result && viewsOf(result).length > 1 && (
              <Segments label="View" options={viewsOf(result)} value={view} onChange={setView} />
            )}
          </Toolbar>
          {query === "" ? (
            <Empty
              icon={Telescope}
              title="Start with in: and an entity"
              action={STARTERS.map((starter) => (
                <Link key={starter} className="example" to={explorePath(starter)}>
                  <code>{starter}</code>
                </Link>
              ))}
            >
              Add filters as <code>field:value</code>, <code>stats:</code> to count or sum, or{" "}
              <code>bucket:</code> for a chart over time.
            </Empty>
          ) : (
            <AnswerView
              label="Result"
              answer={answer}
              view={view}
              chartHeight={380}
              sorting={{ order: orderOf(query), onOrder }}
            />
          )}
        </Card>
        <Catalogue current={result?.entity} />
      </div>
      {dialog}
    </Page>
  );
}
