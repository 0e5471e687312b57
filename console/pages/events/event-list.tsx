import { History } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { z } from "zod";
import { useQueriedList, type List } from "../../data/lists.ts";
import type { Terms } from "../../data/srql.ts";
import { Dot, type Tone } from "../../kit/badge.tsx";
import type { Closable, OpenDialog } from "../../kit/dialog.tsx";
import { Card, Facts } from "../../kit/page.tsx";
import { ListRows } from "../../kit/query/list.tsx";
import { RecordDialog } from "../../kit/record-dialog.tsx";
import { Empty } from "../../kit/states.tsx";
import type { Column } from "../../kit/table.tsx";
import { Time } from "../../kit/time.tsx";
import { checkPath } from "../checks/check-link.tsx";
import { devicePath } from "../devices/device-looks.tsx";

const maybe = z.string().nullish();
/** Loose, because the dialog shows the whole record. */
const eventRow = z.looseObject({
  id: z.string(),
  time: z.string(),
  severity: z.string(),
  message: z.string(),
  log_name: maybe,
  partition: maybe,
  check: maybe,
  device_uid: maybe,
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

export function useEvents(terms: Terms, limit?: number): List<EventRow> {
  return useQueriedList({ entity: "events", row: eventRow, terms, limit, topics: ["events"], paceMs: 2000 });
}

function EventDialog({ event, onClose }: Closable & Readonly<{ event: EventRow }>): ReactNode {
  const { time, message, check, device_uid } = event;
  const record = Object.fromEntries(Object.entries(event).filter(([, value]) => value !== null));
  return (
    <RecordDialog title="OCSF event" record={record} onClose={onClose}>
      <p>{message}</p>
      <Facts
        facts={[
          ["Time", <Time at={time} />],
          [
            "Check",
            check ? (
              <Link className="link" to={checkPath(check)}>
                {check}
              </Link>
            ) : undefined,
          ],
          [
            "Device",
            device_uid ? (
              <Link className="link" to={devicePath(device_uid)} onClick={onClose}>
                Open the device
              </Link>
            ) : undefined,
          ],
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

/** The events of one thing. */
export function EventsCard({ terms, open }: Readonly<{ terms: Terms; open: OpenDialog }>): ReactNode {
  const list = useEvents(terms, CARD_ROWS);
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
            Each change of its state will show here.
          </Empty>
        }
      />
    </Card>
  );
}
