import { Send } from "lucide-react";
import type { ReactNode } from "react";
import { Link, useParams } from "react-router";
import { getAlert, type Alert } from "../../../shared/contracts/alerts.ts";
import { listNotifications } from "../../../shared/contracts/channels.ts";
import { checks } from "../../../shared/contracts/checks.ts";
import { usePaged } from "../../data/paged.ts";
import { checkPath, devicePath, rulePath } from "../../data/paths.ts";
import { useRead } from "../../data/read.ts";
import { equals } from "../../data/srql.ts";
import { useDialog } from "../../kit/dialog.tsx";
import { formatMetric } from "../../kit/format.ts";
import { Card, Facts, Page, type Fact } from "../../kit/page.tsx";
import { Resource, existing } from "../../kit/resource.tsx";
import { Empty, Notice } from "../../kit/states.tsx";
import { PagedTable, Table, type Column } from "../../kit/table.tsx";
import { Tags } from "../../kit/tags.tsx";
import { Time } from "../../kit/time.tsx";
import { AskLink } from "../assistant/ask-link.tsx";
import { SummaryCard } from "../assistant/summary-card.tsx";
import { NOTIFICATION_COLUMNS } from "../channels/delivery-log.tsx";
import { DeliveryNotice } from "../channels/delivery-notice.tsx";
import { CheckHistory } from "../checks/check-history.tsx";
import { AlertActions } from "./alert-actions.tsx";
import { AlertsCard } from "./alert-list.tsx";
import { AlertBadge, Cause, SeverityDot } from "./alert-looks.tsx";
import { suppressedBy } from "./suppressed.tsx";

const HISTORY_COLUMNS: readonly Column<Alert["history"][number]>[] = [
  { header: "Time", cell: ({ time }) => <Time at={time} /> },
  { header: "Status", cell: ({ status }) => <AlertBadge status={status} /> },
  { header: "Note", kind: "widest", cell: ({ note }) => <div className="wrap">{note}</div> },
];

function factsOf(alert: Alert): Fact[] {
  const { alertname, severity, check, device_uid, partition, ...labels } = alert.labels;
  const link = (to: string, text: string): ReactNode => (
    <Link className="link" to={to}>
      {text}
    </Link>
  );
  const time = (at: string | null): ReactNode => (at === null ? undefined : <Time at={at} />);
  const level = (value: number | null): string | undefined =>
    value === null ? undefined : formatMetric(alert.metric_name ?? "", value);
  return [
    ["Severity", <SeverityDot severity={alert.severity} />],
    ["Rule", link(rulePath(alert.rule), alert.rule)],
    ["Check", check && link(checkPath(check), check)],
    ["Device", device_uid && link(devicePath(device_uid), "Open the device")],
    ["Partition", partition],
    [alert.metric_name ?? "Value", level(alert.metric_value)],
    [alert.comparison === "less_than" ? "Fires below" : "Fires above", level(alert.threshold_value)],
    ["Began", time(alert.triggered_at)],
    ["Fired", time(alert.fired_at)],
    ["Acknowledged", time(alert.acknowledged_at)],
    ["Acknowledged by", alert.acknowledged_by ?? undefined],
    ["Resolved", time(alert.resolved_at)],
    ["Resolution", alert.resolution_note ?? undefined],
    ["Escalation step", alert.escalation_level || undefined],
    ["Labels", Object.keys(labels).length > 0 ? <Tags tags={labels} wrap /> : undefined],
  ];
}

function Notifications({ alert }: Readonly<{ alert: Alert }>): ReactNode {
  const paged = usePaged(listNotifications, { alert: alert.id }, { topics: ["notifications"], limit: 10 });
  return (
    <Card flush title="Notifications">
      <PagedTable
        label="Notifications"
        paged={paged}
        columns={NOTIFICATION_COLUMNS.filter(({ header }) => header !== "Message")}
        rowKey={({ id }) => id}
        filtered={false}
        empty={
          <Empty icon={Send} title="Nobody was told">
            {alert.fired_at === null ? (
              "An alert is sent only once it fires."
            ) : (
              <>
                It goes to the <Link to="/channels">channels</Link> that its rule names, or else to the
                default ones.
              </>
            )}
          </Empty>
        }
      />
    </Card>
  );
}

/** What the check measured, unless it is gone. */
function Measurements({ name, alert }: Readonly<{ name: string; alert: Alert }>): ReactNode {
  const check = existing(useRead(checks.actions.get, { name }, { topics: ["checks"] }));
  return (
    check && (
      <CheckHistory
        title={name}
        check={check}
        metric={alert.metric_name ?? undefined}
        since={alert.triggered_at}
        height={180}
      />
    )
  );
}

export default function AlertPage(): ReactNode {
  const { id = "" } = useParams();
  const [dialog, open] = useDialog();
  const query = useRead(getAlert, { id }, { topics: ["alerts"] });
  const found = existing(query);
  return (
    <Page
      title={found?.title ?? "Alert"}
      badge={found && <AlertBadge status={found.status} />}
      description={found?.description}
      actions={
        found && (
          <>
            <AskLink question={`Why did the alert ${found.id} fire, and what should I look at?`} />
            <AlertActions alert={found} open={open} />
          </>
        )
      }
    >
      <Resource noun="alert" query={query}>
        {(alert) => (
          <>
            {alert.status === "firing" && alert.notification_count === 0 && <DeliveryNotice />}
            {alert.status === "suppressed" && (
              <Notice tone="neutral">
                <Cause alert={alert} />, so nobody is told of it.
              </Notice>
            )}
            {alert.flapping && alert.status !== "resolved" && (
              <Notice tone="warning">
                It is flapping, and stays open until it has been clear for a while.
              </Notice>
            )}
            <div className="split top">
              <div className="stack">
                <SummaryCard alertId={alert.id} />
                {suppressedBy(alert) && (
                  <AlertsCard title="Suppressed behind it" terms={[suppressedBy(alert)]} open={open} />
                )}
                {alert.labels.check && <Measurements name={alert.labels.check} alert={alert} />}
                <Card flush title="History">
                  <Table
                    label="History"
                    columns={HISTORY_COLUMNS}
                    rows={alert.history.toReversed()}
                    rowKey={(_, index) => index}
                  />
                </Card>
                <Notifications alert={alert} />
                <AlertsCard
                  title="Other times"
                  terms={[equals("condition_key", alert.condition_key), `!id:${alert.id}`]}
                  open={open}
                />
              </div>
              <Card title="Details">
                <Facts facts={factsOf(alert)} />
              </Card>
            </div>
          </>
        )}
      </Resource>
      {dialog}
    </Page>
  );
}
