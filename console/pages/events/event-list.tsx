import { History } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { z } from "zod";
import { useQueriedList } from "../../data/lists.ts";
import {
  alertPath,
  checkPath,
  devicePath,
  endpointPath,
  interfacePath,
  integrationPath,
  rangePath,
} from "../../data/paths.ts";
import type { Terms } from "../../data/srql.ts";
import { Dot, type Tone } from "../../kit/badge.tsx";
import type { Closable, OpenDialog } from "../../kit/dialog.tsx";
import { Card, Facts } from "../../kit/page.tsx";
import { ListRows } from "../../kit/query/list.tsx";
import { RecordDialog } from "../../kit/record-dialog.tsx";
import { Empty } from "../../kit/states.tsx";
import type { Column } from "../../kit/table.tsx";
import { Time } from "../../kit/time.tsx";

const maybe = z.string().nullish();
/** Loose, because the dialog shows the whole record. */
const eventRow = z.looseObject({
  id: z.string(),
  time: z.string(),
  severity: z.string(),
  message: z.string(),
  log_name: maybe,
  name: maybe,
  partition: maybe,
  check: maybe,
  device_uid: maybe,
  finding_info: z.looseObject({ uid: maybe }).nullish(),
});
type EventRow = z.output<typeof eventRow>;

/** OCSF's severities. */
export const EVENT_TONES: Readonly<Partial<Record<string, Tone>>> = {
  Fatal: "critical",
  Critical: "critical",
  High: "critical",
  Medium: "warning",
  Low: "accent",
  Informational: "neutral",
};

export const EVENTS = { entity: "events", row: eventRow, topics: ["events"], paceMs: 2000 } as const;

function EventDialog({ event, onClose }: Closable & Readonly<{ event: EventRow }>): ReactNode {
  const { time, message, check, device_uid, log_name, name, partition } = event;
  const nameIn = (log: string): string | null | undefined => (log_name === log ? name : undefined);
  const record = Object.fromEntries(Object.entries(event).filter(([, value]) => value !== null));
  const link = (id: string | null | undefined, path: (id: string) => string, text: ReactNode): ReactNode =>
    id ? (
      <Link className="link" to={path(id)} onClick={onClose}>
        {text}
      </Link>
    ) : undefined;
  return (
    <RecordDialog title="OCSF event" record={record} onClose={onClose}>
      <p>{message}</p>
      <Facts
        facts={[
          ["Time", <Time at={time} />],
          ["Check", link(check, checkPath, check)],
          ["Device", link(device_uid, devicePath, "Open the device")],
          [
            "Interface",
            device_uid ? link(nameIn("interface"), (id) => interfacePath(device_uid, id), name) : undefined,
          ],
          ["Endpoint", link(nameIn("endpoint"), (mac) => endpointPath(mac, partition), name)],
          ["Range", link(nameIn("discovery"), rangePath, name)],
          ["Integration", link(nameIn("integration"), integrationPath, name)],
          ["Alert", link(event.finding_info?.uid, alertPath, "Open the alert")],
        ]}
      />
    </RecordDialog>
  );
}

export function eventColumns(open: OpenDialog): Column<EventRow>[] {
  return [
    { header: "Time", cell: ({ time }) => <Time at={time} /> },
    {
      header: "Severity",
      cell: ({ severity }) => <Dot tone={EVENT_TONES[severity] ?? "unknown"}>{severity}</Dot>,
    },
    {
      header: "Event",
      kind: "widest",
      cell: (event) => (
        <button
          type="button"
          className="text-button clip"
          title={event.message}
          onClick={() => open((close) => <EventDialog event={event} onClose={close} />)}
        >
          {event.message}
        </button>
      ),
    },
    { header: "Log", minor: true, cell: ({ log_name }) => <span className="muted">{log_name}</span> },
    { header: "Partition", minor: true, cell: ({ partition }) => partition },
  ];
}

const CARD_ROWS = 10;

type CardProps = Readonly<{
  terms: Terms;
  open: OpenDialog;
  /** What will show once there are any. */ expected?: string;
}>;

/** The events of one thing. */
export function EventsCard({ terms, open, expected = "Each change of its state" }: CardProps): ReactNode {
  const list = useQueriedList({ ...EVENTS, terms, limit: CARD_ROWS, param: "events" });
  return (
    <Card flush title="Events">
      <ListRows
        label="Events"
        list={list}
        columns={eventColumns(open).filter(({ minor }) => !minor)}
        rowKey={({ id }) => id}
        filtered={false}
        empty={
          <Empty icon={History} title="No events">
            {expected} will show here.
          </Empty>
        }
      />
    </Card>
  );
}
