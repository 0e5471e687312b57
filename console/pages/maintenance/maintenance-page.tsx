import { BellOff, Plus, Wrench } from "lucide-react";
import type { ReactNode } from "react";
import { maintenanceWindows, type MaintenanceWindow } from "../../../shared/contracts/muting.ts";
import { useShortList } from "../../data/lists.ts";
import { useSession } from "../../data/session.ts";
import { useWrite } from "../../data/write.ts";
import { Badge, Dot } from "../../kit/badge.tsx";
import { Button } from "../../kit/button.tsx";
import { useDialog } from "../../kit/dialog.tsx";
import { SearchBox } from "../../kit/filters.tsx";
import { Card, Page } from "../../kit/page.tsx";
import { ListView } from "../../kit/query/list.tsx";
import { EditAndDelete } from "../../kit/row-actions.tsx";
import { Empty } from "../../kit/states.tsx";
import { Clipped, Stacked, type Column } from "../../kit/table.tsx";
import { Ago, Time } from "../../kit/time.tsx";
import { useUrlState } from "../../kit/url-state.ts";
import { SilenceDialog } from "./silence-dialog.tsx";
import { Silences } from "./silences.tsx";
import { WindowDialog } from "./window-dialog.tsx";

function statusOf({ active, next_starts_at, next_ends_at }: MaintenanceWindow): ReactNode {
  if (active)
    return (
      <Badge tone="warning">
        Open, ends <Ago at={next_ends_at} />
      </Badge>
    );
  if (next_starts_at === null) return <Dot tone="neutral">Over</Dot>;
  return (
    <Dot tone="accent">
      Starts <Ago at={next_starts_at} />
    </Dot>
  );
}

export default function MaintenancePage(): ReactNode {
  const writable = useSession().can("alerts:write");
  const write = useWrite();
  const [dialog, open] = useDialog();
  const search = useUrlState("search");
  const list = useShortList(
    maintenanceWindows.actions.list,
    { search: search[0] },
    { entity: "maintenance_windows", key: "name", topics: ["muting"] },
  );

  const columns: Column<MaintenanceWindow>[] = [
    { header: "Status", cell: statusOf },
    {
      header: "Window",
      kind: "wide",
      cell: ({ name, description }) => <Stacked note={description}>{name}</Stacked>,
    },
    {
      header: "Alerts",
      kind: "wide",
      cell: ({ match }) =>
        match ? (
          <code>
            <Clipped text={match} />
          </code>
        ) : (
          "All"
        ),
    },
    {
      header: "Schedule",
      cell: ({ starts_at, cron, timezone = "UTC" }) =>
        starts_at ? (
          <Time at={starts_at} />
        ) : (
          <>
            <code>{cron}</code> <span className="muted">{timezone}</span>
          </>
        ),
    },
    { header: "Lasts", kind: "number", cell: ({ duration }) => duration },
    {
      header: "Actions",
      kind: "actions",
      cell: (window) =>
        writable && (
          <EditAndDelete
            noun="window"
            name={window.name}
            open={open}
            editor={(close) => <WindowDialog window={window} onClose={close} />}
            remove={() => write(maintenanceWindows.actions.delete, { name: window.name })}
          >
            Alerts that it is muting now will fire.
          </EditAndDelete>
        ),
    },
  ];

  return (
    <Page
      title="Maintenance"
      description="Windows and silences mute alerts. Checks keep running, and what still fails afterwards fires."
      actions={
        writable && (
          <>
            <Button icon={BellOff} onClick={() => open((close) => <SilenceDialog onClose={close} />)}>
              New silence
            </Button>
            <Button
              icon={Plus}
              variant="primary"
              onClick={() => open((close) => <WindowDialog onClose={close} />)}
            >
              New window
            </Button>
          </>
        )
      }
    >
      <Card flush title="Windows">
        <ListView
          label="Windows"
          list={list}
          example="name:%patch%"
          columns={columns}
          rowKey={({ name }) => name}
          filtered={search[0] !== undefined}
          empty={
            <Empty icon={Wrench} title="No maintenance windows">
              {writable ? "Choose New window" : "Ask an operator"} to plan one, once or by cron in any time
              zone.
            </Empty>
          }
        >
          <SearchBox label="Search windows" state={search} />
        </ListView>
      </Card>
      <Silences />
      {dialog}
    </Page>
  );
}
