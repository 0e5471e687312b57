import { RotateCw, Send } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import {
  NOTIFICATION_STATUSES,
  listNotifications,
  notification,
  retryNotification,
  type Notification,
} from "../../../shared/contracts/channels.ts";
import { useLongList } from "../../data/lists.ts";
import { useChannels } from "../../data/names.ts";
import { alertPath } from "../../data/paths.ts";
import { useSession } from "../../data/session.ts";
import { equals } from "../../data/srql.ts";
import { useWrite } from "../../data/write.ts";
import { Badge, Dot } from "../../kit/badge.tsx";
import { IconButton } from "../../kit/button.tsx";
import { Filter } from "../../kit/filters.tsx";
import { capitalised } from "../../kit/format.ts";
import { Card } from "../../kit/page.tsx";
import { ListView } from "../../kit/query/list.tsx";
import { Empty } from "../../kit/states.tsx";
import { Clipped, type Column } from "../../kit/table.tsx";
import { useTask } from "../../kit/task.ts";
import { Ago, Time } from "../../kit/time.tsx";
import { useUrlState } from "../../kit/url-state.ts";

function outcomeOf({ status, attempts, next_attempt_at }: Notification): ReactNode {
  if (status === "delivered") return <Dot tone="ok">Delivered</Dot>;
  if (status === "failed") return <Badge tone="critical">Failed</Badge>;
  if (attempts === 0) return <Dot tone="neutral">Waiting</Dot>;
  return (
    <Badge tone="warning">
      Retry <Ago at={next_attempt_at} never="" />
    </Badge>
  );
}

function RetryButton({ id, title }: Pick<Notification, "id" | "title">): ReactNode {
  const write = useWrite();
  const task = useTask();
  if (!useSession().can("channels:write")) return null;
  const retry = async (): Promise<string> => {
    await write(retryNotification, { id });
    return "Trying again";
  };
  return (
    <IconButton
      icon={RotateCw}
      label={`Try again: ${title}`}
      inactive={task.busy}
      onClick={() => task.run(retry)}
    />
  );
}

export const NOTIFICATION_COLUMNS: readonly Column<Notification>[] = [
  { header: "Time", cell: ({ created_at }) => <Time at={created_at} /> },
  { header: "Channel", cell: ({ channel }) => channel },
  { header: "Reason", cell: ({ reason }) => capitalised(reason) },
  {
    header: "Message",
    kind: "wide",
    cell: ({ title, reason, alert_ids: [first] }) => (
      <div className="clip" title={title}>
        {first && reason !== "test" ? <Link to={alertPath(first)}>{title}</Link> : title}
      </div>
    ),
  },
  { header: "Outcome", cell: outcomeOf },
  { header: "Attempts", kind: "number", minor: true, cell: ({ attempts }) => attempts },
  { header: "Answer", kind: "wide", cell: ({ last_answer }) => <Clipped text={last_answer} muted /> },
  {
    header: "Actions",
    kind: "actions",
    cell: ({ id, title, status, reason, attempts }) =>
      status !== "delivered" && reason !== "test" && attempts > 0 && <RetryButton id={id} title={title} />,
  },
];

export function DeliveryLog(): ReactNode {
  const names = useChannels()?.map(({ name }) => name) ?? [];
  const channel = useUrlState("channel", names);
  const status = useUrlState("outcome", NOTIFICATION_STATUSES);
  const terms = [equals("channel", channel[0]), equals("status", status[0])];
  const list = useLongList(
    listNotifications,
    { channel: channel[0], status: status[0] },
    { entity: "notifications", row: notification, terms, param: "log", limit: 20, topics: ["notifications"] },
  );
  return (
    <Card flush title="Delivery log">
      <ListView
        label="Delivery log"
        list={list}
        example="attempts:>1 time:last_24h"
        columns={NOTIFICATION_COLUMNS}
        rowKey={({ id }) => id}
        filtered={terms.some(Boolean)}
        empty={
          <Empty icon={Send} title="Nothing has been sent yet">
            Each notification shows here with the receiver's answer.
          </Empty>
        }
      >
        <Filter label="Channel" unset="Any channel" options={names} state={channel} />
        <Filter
          label="Outcome"
          unset="Any outcome"
          options={NOTIFICATION_STATUSES}
          labelOf={capitalised}
          state={status}
        />
      </ListView>
    </Card>
  );
}
