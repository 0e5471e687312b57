import { Plus, Send } from "lucide-react";
import type { ReactNode } from "react";
import { CHANNEL_TYPES, channels, testChannel, type Channel } from "../../../shared/contracts/channels.ts";
import { useShortList } from "../../data/lists.ts";
import { useSession } from "../../data/session.ts";
import { equals } from "../../data/srql.ts";
import { useWrite } from "../../data/write.ts";
import { Badge, Dot } from "../../kit/badge.tsx";
import { Button } from "../../kit/button.tsx";
import { useDialog } from "../../kit/dialog.tsx";
import { Filter, SearchBox } from "../../kit/filters.tsx";
import { formatCount, formatMs } from "../../kit/format.ts";
import { Card, Page } from "../../kit/page.tsx";
import { ListView } from "../../kit/query/list.tsx";
import { EditAndDelete } from "../../kit/row-actions.tsx";
import { Empty } from "../../kit/states.tsx";
import { Clipped, Stacked, type Column } from "../../kit/table.tsx";
import { useTask } from "../../kit/task.ts";
import { Ago } from "../../kit/time.tsx";
import { useUrlState } from "../../kit/url-state.ts";
import { CHANNEL_LABELS, ChannelDialog } from "./channel-dialog.tsx";
import { DeliveryLog } from "./delivery-log.tsx";
import { DeliveryNotice } from "./delivery-notice.tsx";

const HEALTH = {
  unused: <Dot tone="neutral">Not used yet</Dot>,
  ok: <Dot tone="ok">Delivering</Dot>,
  failing: <Badge tone="critical">Failing</Badge>,
};

function TestButton({ name }: Readonly<{ name: string }>): ReactNode {
  const write = useWrite();
  const task = useTask();
  const test = async (): Promise<string> => {
    const { ok, answer, duration_ms } = await write(testChannel, { name });
    if (!ok) throw new Error(`${name} did not take the test: ${answer}`);
    return `${name} took the test in ${formatMs(duration_ms)}: ${answer}`;
  };
  return (
    <Button icon={Send} aria-label={`Test: ${name}`} inactive={task.busy} onClick={() => task.run(test)}>
      Test
    </Button>
  );
}

export default function ChannelsPage(): ReactNode {
  const writable = useSession().can("channels:write");
  const write = useWrite();
  const [dialog, open] = useDialog();
  const search = useUrlState("search");
  const type = useUrlState("type", CHANNEL_TYPES);
  const filters = { search: search[0], type: type[0] };
  const list = useShortList(channels.actions.list, filters, {
    entity: "channels",
    key: "name",
    terms: [equals("type", type[0])],
    topics: ["channels", "notifications"],
  });

  const columns: Column<Channel>[] = [
    {
      header: "Channel",
      kind: "wide",
      cell: (channel) => (
        <Stacked note={channel.description}>
          {channel.name} {channel.default && <Badge tone="accent">Default</Badge>}
        </Stacked>
      ),
    },
    { header: "Type", cell: (channel) => <Badge>{CHANNEL_LABELS[channel.type]}</Badge> },
    {
      header: "Sends to",
      kind: "wide",
      cell: ({ target, last_error }) => (
        <>
          <Clipped text={target} />
          {last_error && <Clipped text={last_error} muted />}
        </>
      ),
    },
    { header: "Health", cell: ({ health }) => HEALTH[health] },
    { header: "Waiting", kind: "number", minor: true, cell: ({ backlog }) => formatCount(backlog) },
    {
      header: "Last delivery",
      minor: true,
      cell: ({ last_delivered_at }) => <Ago at={last_delivered_at} never="Never" />,
    },
    {
      header: "Actions",
      kind: "actions",
      cell: (channel) =>
        writable && (
          <>
            <TestButton name={channel.name} />{" "}
            <EditAndDelete
              noun="channel"
              name={channel.name}
              open={open}
              editor={(close) => <ChannelDialog channel={channel} onClose={close} />}
              remove={() => write(channels.actions.delete, { name: channel.name })}
            >
              What still waits for it is never sent. Take it out of any rule that names it first.
            </EditAndDelete>
          </>
        ),
    },
  ];

  return (
    <Page
      title="Channels"
      description="Where alerts are sent. A delivery that fails is tried again."
      actions={
        writable && (
          <Button
            icon={Plus}
            variant="primary"
            onClick={() => open((close) => <ChannelDialog onClose={close} />)}
          >
            New channel
          </Button>
        )
      }
    >
      {Boolean(list.paged?.query.data?.results.length) && <DeliveryNotice />}
      <Card flush>
        <ListView
          label="Channels"
          list={list}
          example="default:true"
          columns={columns}
          rowKey={({ name }) => name}
          filtered={Object.values(filters).some(Boolean)}
          empty={
            <Empty icon={Send} tone="warning" title="No channel gets alerts yet">
              {writable ? "Choose New channel" : "Ask an administrator"} to send them by mail, or to Slack,
              PagerDuty, Alertmanager or a webhook.
            </Empty>
          }
        >
          <SearchBox label="Search channels" state={search} />
          <Filter
            label="Type"
            unset="Any type"
            options={CHANNEL_TYPES}
            labelOf={(value) => CHANNEL_LABELS[value]}
            state={type}
          />
        </ListView>
      </Card>
      <DeliveryLog />
      {dialog}
    </Page>
  );
}
