import { Pin, PinOff, Save } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { savedQueries, type SavedQuery } from "../../../shared/contracts/query.ts";
import { useShortList } from "../../data/lists.ts";
import { useSession } from "../../data/session.ts";
import { useWrite } from "../../data/write.ts";
import { Badge } from "../../kit/badge.tsx";
import { IconButton } from "../../kit/button.tsx";
import type { OpenDialog } from "../../kit/dialog.tsx";
import { Card } from "../../kit/page.tsx";
import { ListView } from "../../kit/query/list.tsx";
import { EditAndDelete } from "../../kit/row-actions.tsx";
import { Empty } from "../../kit/states.tsx";
import { Clipped, Stacked, type Column } from "../../kit/table.tsx";
import { useTask } from "../../kit/task.ts";
import { Ago } from "../../kit/time.tsx";
import { SaveDialog } from "../explore/save-dialog.tsx";
import { savedPath } from "./saved-path.ts";

export function PinButton({ saved: { name, pinned } }: Readonly<{ saved: SavedQuery }>): ReactNode {
  const write = useWrite();
  const task = useTask();
  if (!useSession().can("queries:write")) return null;
  const toggle = async (): Promise<string> => {
    await write(savedQueries.actions.patch, { name, patch: { pinned: !pinned } });
    return `${pinned ? "Unpinned" : "Pinned"} ${name}`;
  };
  return (
    <IconButton
      icon={pinned ? PinOff : Pin}
      label={`${pinned ? "Unpin" : "Pin"}: ${name}`}
      inactive={task.busy}
      onClick={() => task.run(toggle)}
    />
  );
}

export function SavedQueries({ open }: Readonly<{ open: OpenDialog }>): ReactNode {
  const writable = useSession().can("queries:write");
  const write = useWrite();
  const list = useShortList(
    savedQueries.actions.list,
    {},
    { entity: "saved_queries", key: "name", topics: ["saved_queries"] },
  );

  const columns: Column<SavedQuery>[] = [
    {
      header: "Name",
      kind: "wide",
      cell: (saved) => (
        <Stacked note={saved.description}>
          <Link to={savedPath(saved)}>{saved.name}</Link>{" "}
          {saved.pinned && <Badge tone="accent">Pinned</Badge>}
        </Stacked>
      ),
    },
    {
      header: "Query",
      kind: "wide",
      cell: ({ query }) => (
        <code>
          <Clipped text={query} muted />
        </code>
      ),
    },
    { header: "Shown as", cell: ({ view }) => view },
    { header: "Changed", minor: true, cell: ({ updated_at }) => <Ago at={updated_at} /> },
    {
      header: "Actions",
      kind: "actions",
      cell: (saved) =>
        writable && (
          <>
            <PinButton saved={saved} />
            <EditAndDelete
              noun="query"
              name={saved.name}
              open={open}
              editor={(close) => <SaveDialog saved={saved} onClose={close} />}
              remove={() => write(savedQueries.actions.delete, { name: saved.name })}
            >
              It goes for everyone in this tenant, from the dashboard too.
            </EditAndDelete>
          </>
        ),
    },
  ];

  return (
    <Card flush title="Saved queries">
      <ListView
        label="Saved queries"
        list={list}
        example="pinned:false"
        columns={columns}
        rowKey={({ name }) => name}
        filtered={false}
        empty={
          <Empty icon={Save} title="No saved queries yet">
            Those saved in <Link to="/explore">Explore</Link> are listed here, pinned or not.
          </Empty>
        }
      />
    </Card>
  );
}
