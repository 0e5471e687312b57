import { Info, SquareTerminal, Unplug } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import {
  SESSION_STATUSES,
  endSession,
  listSessions,
  terminalSession,
  type TerminalSession,
} from "../../../shared/contracts/terminals.ts";
import { useLongList } from "../../data/lists.ts";
import { devicePath } from "../../data/paths.ts";
import { useSession } from "../../data/session.ts";
import { equals } from "../../data/srql.ts";
import { useWrite } from "../../data/write.ts";
import { Dot } from "../../kit/badge.tsx";
import { IconButton } from "../../kit/button.tsx";
import { useDialog } from "../../kit/dialog.tsx";
import { Filter, Toolbar } from "../../kit/filters.tsx";
import { FormDialog } from "../../kit/form/form-dialog.tsx";
import { capitalised, formatSpan } from "../../kit/format.ts";
import { Card, Page } from "../../kit/page.tsx";
import { ListBar, ListRows } from "../../kit/query/list.tsx";
import { RecordDialog } from "../../kit/record-dialog.tsx";
import { Empty } from "../../kit/states.tsx";
import { Clipped, Stacked, type Column } from "../../kit/table.tsx";
import { Ago } from "../../kit/time.tsx";
import { toast } from "../../kit/toast.tsx";
import { useUrlState } from "../../kit/url-state.ts";
import { METHOD_LABELS, OtherPages, reasonLabel, reasonTone } from "./looks.tsx";

function Status({ session: { status, close_reason } }: Readonly<{ session: TerminalSession }>): ReactNode {
  if (close_reason) return <Dot tone={reasonTone(close_reason)}>{reasonLabel(close_reason)}</Dot>;
  return <Dot tone={status === "open" ? "ok" : "accent"}>{capitalised(status)}</Dot>;
}

function lengthOf({ opened_at, closed_at }: TerminalSession): string {
  return opened_at && closed_at ? formatSpan(Date.parse(closed_at) - Date.parse(opened_at)) : "–";
}

export default function SessionsPage(): ReactNode {
  const seesAll = useSession().can("remote_access:write");
  const write = useWrite();
  const [dialog, open] = useDialog();
  const status = useUrlState("status", SESSION_STATUSES);
  const list = useLongList(
    listSessions,
    { status: status[0] },
    {
      entity: "terminal_sessions",
      row: terminalSession,
      terms: [status[0] && equals("status", status[0])],
      topics: ["terminals"],
    },
  );

  const confirmEnd = ({ id, username, device_name }: TerminalSession): void =>
    open((close) => (
      <FormDialog
        danger
        title={`End the session of ${username} on ${device_name}?`}
        intro="The connection closes at once, and what runs in its shell is hung up."
        submitLabel="End session"
        sections={() => []}
        onClose={close}
        submit={async () => {
          await write(endSession, { id });
          toast("Ended the session");
        }}
      />
    ));

  const columns: Column<TerminalSession>[] = [
    { header: "Status", cell: (session) => <Status session={session} /> },
    {
      header: "User",
      cell: ({ username, source_address }) => <Stacked note={source_address}>{username}</Stacked>,
    },
    {
      header: "Target",
      kind: "wide",
      cell: ({ principal, device_uid, device_name, method, mode }) => (
        <Stacked note={`${METHOD_LABELS[method]}${mode === "console" ? ", host console" : ""}`}>
          <Link to={devicePath(device_uid)}>{`${principal}@${device_name}`}</Link>
        </Stacked>
      ),
    },
    {
      header: "End",
      kind: "wide",
      minor: true,
      cell: ({ close_message }) => <Clipped text={close_message} muted />,
    },
    { header: "Agent", minor: true, cell: ({ agent }) => agent ?? "–" },
    { header: "Started", cell: ({ requested_at }) => <Ago at={requested_at} /> },
    { header: "Lasted", kind: "number", minor: true, cell: lengthOf },
    {
      header: "Actions",
      kind: "actions",
      cell: (session) => (
        <>
          {session.status !== "closed" && (
            <IconButton
              icon={Unplug}
              label={`End: ${session.username} on ${session.device_name}`}
              onClick={() => confirmEnd(session)}
            />
          )}
          <IconButton
            icon={Info}
            label={`Details: ${session.username} on ${session.device_name}`}
            onClick={() =>
              open((close) => <RecordDialog title="Terminal session" record={session} onClose={close} />)
            }
          />
        </>
      ),
    },
  ];
  const filter = (
    <Filter
      label="Status"
      unset="Any status"
      options={SESSION_STATUSES}
      labelOf={capitalised}
      state={status}
    />
  );

  return (
    <Page
      title="Remote access"
      description={`${seesAll ? "Everyone's" : "Your"} terminal sessions of the last 90 days. Nothing that is typed or shown is recorded.`}
      actions={<OtherPages />}
    >
      <Card flush>
        {seesAll ? (
          <ListBar label="Sessions" list={list} example="principal:root">
            {filter}
          </ListBar>
        ) : (
          <Toolbar>{filter}</Toolbar>
        )}
        <ListRows
          label="Sessions"
          list={list}
          columns={columns}
          rowKey={({ id }) => id}
          filtered={status[0] !== undefined}
          empty={
            <Empty icon={SquareTerminal} title="No sessions yet">
              Once a <Link to="/remote-access/policies">policy</Link> allows it, choose Terminal on the page
              of a <Link to="/devices">device</Link>.
            </Empty>
          }
        />
      </Card>
      {dialog}
    </Page>
  );
}
