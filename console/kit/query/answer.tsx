import { CircleAlert, Search } from "lucide-react";
import type { ReactNode } from "react";
import { codeOf } from "../../../shared/contracts/errors.ts";
import type { QueryResult } from "../../../shared/contracts/query.ts";
import type { Answer } from "../../data/lists.ts";
import { Prose } from "../prose.tsx";
import { Empty, Loaded, Notice } from "../states.tsx";
import { Pager } from "../table.tsx";
import { viewFor, type View } from "./plot.ts";
import { Bars, Numbers, TimeSeries } from "./result-charts.tsx";
import { ResultTable, type Sorting } from "./result-table.tsx";

/** Why the query itself will not do, in which case trying it again is of no use. */
export function refusalOf({ query: { error } }: Answer): string | undefined {
  return codeOf(error) === "invalid" || codeOf(error) === "forbidden" ? error?.message : undefined;
}

export function Refused({ reason }: Readonly<{ reason: string }>): ReactNode {
  return (
    <Empty icon={CircleAlert} tone="critical" title="This query cannot run">
      <Prose text={reason} />
    </Empty>
  );
}

export function Warnings({ result }: Readonly<{ result: QueryResult | undefined }>): ReactNode {
  // A list adds terms before what was typed, so a column would mislead.
  const lines = result?.warnings.map((warning) => warning.replace(/ at column \d+/, "")) ?? [];
  return lines.length > 0 && <Notice tone="warning">{lines.join("\n")}</Notice>;
}

type Props = Readonly<{
  label: string;
  answer: Answer;
  /** The best for the result, if this is unset or cannot show it. */
  view?: View | undefined;
  chartHeight?: number;
  sorting?: Sorting;
}>;

/** Any query's result. */
export function AnswerView({ label, answer, view: wanted, chartHeight = 300, sorting }: Props): ReactNode {
  const refusal = refusalOf(answer);
  if (refusal) return <Refused reason={refusal} />;

  const body = (result: QueryResult): ReactNode => {
    const view = viewFor(result, wanted);
    if (view === "number") return <Numbers result={result} />;
    if (result.results.length === 0 && !answer.previous) {
      return (
        <Empty icon={Search} title="No rows">
          Take out a filter, or widen the time.
        </Empty>
      );
    }
    return (
      <>
        {view === "chart" && result.shape === "buckets" && answer.next && (
          <Notice tone="warning">
            The chart stops early, as it has too many points. Widen the bucket, shorten the time or choose
            fewer series.
          </Notice>
        )}
        {view === "table" ? (
          <ResultTable label={label} result={result} sorting={sorting} />
        ) : (
          <div className="card-body">
            {result.shape === "buckets" ? (
              <TimeSeries label={label} result={result} height={chartHeight} />
            ) : (
              <Bars label={label} result={result} />
            )}
          </div>
        )}
        {(answer.previous ?? answer.next) && <Pager label={label} paged={answer} />}
      </>
    );
  };

  return (
    <Loaded query={answer.query}>
      {(result) => (
        <>
          <Warnings result={result} />
          {body(result)}
        </>
      )}
    </Loaded>
  );
}
