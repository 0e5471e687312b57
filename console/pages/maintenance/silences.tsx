import { BellOff, BellRing } from "lucide-react";
import type { ReactNode } from "react";
import { endSilence, listSilences, type Silence } from "../../../shared/contracts/muting.ts";
import { useShortList } from "../../data/lists.ts";
import { useSession } from "../../data/session.ts";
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
import { Ago } from "../../kit/time.tsx";
import { useUrlState } from "../../kit/url-state.ts";

const STATES = ["active", "ended"] as const;

export function Silences(): ReactNode {
  const writable = useSession().can("alerts:write");
  const write = useWrite();
  const task = useTask();
  const state = useUrlState("state", STATES);
  const active = state[0] && state[0] === "active";
  const list = useShortList(
    listSilences,
    { active },
    {
      entity: "silences",
      key: "id",
      terms: [active !== undefined && `active:${String(active)}`],
      param: "silences",
      topics: ["muting"],
    },
  );
  const end = async (id: string): Promise<string> => {
    await write(endSilence, { id });
    return "Ended the silence";
  };

  const columns: Column<Silence>[] = [
    {
      header: "Status",
      cell: (silence) =>
        silence.active ? <Badge tone="warning">Active</Badge> : <Dot tone="neutral">Ended</Dot>,
    },
    {
      header: "Alerts",
      kind: "wide",
      cell: ({ match }) => (
        <code>
          <Clipped text={match} />
        </code>
      ),
    },
    { header: "Comment", kind: "wide", cell: ({ comment }) => <Clipped text={comment} muted /> },
    { header: "By", minor: true, cell: ({ created_by }) => created_by },
    { header: "Began", minor: true, cell: ({ starts_at }) => <Ago at={starts_at} /> },
    { header: "Ends", cell: ({ ends_at }) => <Ago at={ends_at} /> },
    {
      header: "Actions",
      kind: "actions",
      cell: (silence) =>
        writable &&
        silence.active && (
          <IconButton
            icon={BellRing}
            label={`End: ${silence.match}`}
            inactive={task.busy}
            onClick={() => task.run(() => end(silence.id))}
          />
        ),
    },
  ];

  return (
    <Card flush title="Silences">
      <ListView
        label="Silences"
        list={list}
        example="created_by:admin"
        columns={columns}
        rowKey={({ id }) => id}
        filtered={active !== undefined}
        empty={
          <Empty icon={BellOff} title="No silences">
            A silence mutes some alerts from now on.{" "}
            {writable ? "Start one from an alert, or choose New silence." : "An operator can start one."}
          </Empty>
        }
      >
        <Filter label="State" unset="Any state" options={STATES} labelOf={capitalised} state={state} />
      </ListView>
    </Card>
  );
}
