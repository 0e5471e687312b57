import type { ReactNode } from "react";
import type { Check } from "../../../shared/contracts/checks.ts";
import type { LogLine, PluginReport } from "../../../shared/contracts/plugin-report.ts";
import { listResults, type Result } from "../../../shared/contracts/results.ts";
import { useRead } from "../../data/read.ts";
import { Badge, Dot, StatusBadge, type Tone } from "../../kit/badge.tsx";
import { Button } from "../../kit/button.tsx";
import { Dialog, type Closable } from "../../kit/dialog.tsx";
import { countOf, formatTime, listed } from "../../kit/format.ts";
import { Card } from "../../kit/page.tsx";
import { Loaded, Notice } from "../../kit/states.tsx";
import { Tags } from "../../kit/tags.tsx";
import { Ago } from "../../kit/time.tsx";
import { COSTS, costOf, useNewestRun } from "../checks/plugin-runs.ts";
import { EVENT_TONES } from "../events/event-list.tsx";
import "./plugins.css";
import { Widgets } from "./widgets.tsx";

const LOG_TONES: Readonly<Record<LogLine["level"], Tone>> = {
  debug: "neutral",
  info: "accent",
  warn: "warning",
  error: "critical",
};

function Part({ title, children }: Readonly<{ title: string; children: ReactNode }>): ReactNode {
  return (
    <div className="report-part" role="group" aria-label={title}>
      <h3>{title}</h3>
      {children}
    </div>
  );
}

function Parts({ report }: Readonly<{ report: PluginReport }>): ReactNode {
  const { notes, widgets, conditions, details, labels, events, logs } = report;
  return (
    <>
      {notes.length > 0 && (
        <Notice tone="warning">
          <b>The agent's notes</b>
          {`\n${notes.join("\n")}`}
        </Notice>
      )}
      <Widgets widgets={widgets} />
      {conditions.length > 0 && (
        <Part title="Conditions">
          {conditions.map(({ id, status, summary, alert_hint }, index) => (
            <div key={index} className="row">
              <StatusBadge status={status} />
              <b>{id || "The whole check"}</b>
              <span className="muted">{summary}</span>
              {alert_hint && <Badge>Alerts at once</Badge>}
            </div>
          ))}
        </Part>
      )}
      {events.length > 0 && (
        <Part title="Events of this run">
          {events.map(({ severity, message }, index) => (
            <div key={index}>
              <Dot tone={EVENT_TONES[severity] ?? "unknown"}>{severity}</Dot>{" "}
              <span className="muted">{message}</span>
            </div>
          ))}
        </Part>
      )}
      {details && (
        <Part title="Details">
          <pre className="plugin-text" tabIndex={0}>
            {details}
          </pre>
        </Part>
      )}
      {Object.keys(labels).length > 0 && (
        <Part title="Labels">
          <Tags tags={labels} wrap />
        </Part>
      )}
      {logs.length > 0 && (
        <details className="report-part">
          <summary>Log of {countOf(logs.length, "line")}</summary>
          <pre className="plugin-text" tabIndex={0}>
            {logs.map(({ level, text }, index) => (
              <span key={index} className="log-line">
                <span className="toned" data-tone={LOG_TONES[level]}>
                  {level}
                </span>
                <span>{text}</span>
              </span>
            ))}
          </pre>
        </details>
      )}
    </>
  );
}

function Report({
  run: { status, summary, report, metrics, agent_id },
}: Readonly<{ run: Result }>): ReactNode {
  return (
    <div className="stack report">
      <div>
        <p>
          <StatusBadge status={status} /> {summary}
        </p>
        <p className="muted report-cost">
          {report
            ? listed(
                `Version ${report.version}`,
                agent_id && `Agent ${agent_id}`,
                ...COSTS.map(({ label, metric }) => `${label} ${costOf(metrics, metric)}`),
              )
            : "This run has no report."}
        </p>
      </div>
      {report && <Parts report={report} />}
    </div>
  );
}

export function NewestReport({ check }: Readonly<{ check: Check }>): ReactNode {
  const run = useNewestRun(check);
  return (
    run && (
      <Card
        title="Newest report"
        actions={
          <span className="muted">
            <Ago at={run.scheduled_at} />
          </span>
        }
      >
        <Report run={run} />
      </Card>
    )
  );
}

type DialogProps = Closable & Readonly<{ name: string; run: Pick<Result, "scheduled_at" | "trigger"> }>;

export function ReportDialog({ name, run: { scheduled_at, trigger }, onClose }: DialogProps): ReactNode {
  const query = useRead(
    listResults,
    { name, runs: "all", reports: true, from: scheduled_at, to: scheduled_at },
    { topics: [] },
  );
  return (
    <Dialog wide title={`Report of ${formatTime(scheduled_at)}`} onClose={onClose}>
      <div className="form-body">
        <Loaded query={query}>
          {({ results }) => {
            const run = results.find((each) => each.trigger === trigger);
            return run ? <Report run={run} /> : <p className="muted">This result is no longer kept.</p>;
          }}
        </Loaded>
      </div>
      <footer>
        <Button onClick={onClose}>Done</Button>
      </footer>
    </Dialog>
  );
}
