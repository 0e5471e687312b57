import { useState, type ReactNode } from "react";
import {
  maintenanceWindows,
  type MaintenanceWindow,
  type WindowSpec,
} from "../../../shared/contracts/muting.ts";
import { useWrite } from "../../data/write.ts";
import type { Closable } from "../../kit/dialog.tsx";
import { FormDialog } from "../../kit/form/form-dialog.tsx";
import { TIME_ZONE_FIELD } from "../../kit/form/time-zone.ts";
import type { Field } from "../../kit/form/values.ts";
import { toast } from "../../kit/toast.tsx";
import { MATCH_FIELD } from "./silence-dialog.tsx";

const LOCAL_ZONE = new Intl.DateTimeFormat().resolvedOptions().timeZone;
const SCHEDULES = [
  { value: "once", label: "Once" },
  { value: "cron", label: "By cron" },
];
const ONCE: readonly Field[] = [
  { path: "starts_at", label: "Starts", kind: "time", hint: `In ${LOCAL_ZONE}` },
];
const CRON: readonly Field[] = [
  { path: "cron", label: "Cron expression", placeholder: "0 2 * * SUN", hint: "When each window starts" },
  TIME_ZONE_FIELD,
];

export function WindowDialog({
  window,
  onClose,
}: Closable & Readonly<{ window?: MaintenanceWindow }>): ReactNode {
  const write = useWrite();
  const [now] = useState(() => new Date(new Date().setSeconds(0, 0)).toJSON());
  return (
    <FormDialog
      wide
      title={window ? `Edit window ${window.name}` : "New maintenance window"}
      submitLabel={window ? "Save" : "Create window"}
      initial={{
        ...(window ?? { starts_at: now, timezone: LOCAL_ZONE, duration: "1h" }),
        schedule: window?.cron === undefined ? "once" : "cron",
      }}
      sections={(textAt) => [
        {
          fields: [
            { path: "name", label: "Name", disabled: window !== undefined },
            { path: "description", label: "Description", placeholder: "Optional" },
            { ...MATCH_FIELD, placeholder: "All of them" },
            { path: "schedule", label: "Happens", kind: "segments", local: true, options: SCHEDULES },
            { path: "duration", label: "Lasts" },
            ...(textAt("schedule") === "cron" ? CRON : ONCE),
          ],
        },
      ]}
      onClose={onClose}
      submit={async (input, patch) => {
        const { name } = await (window
          ? write(maintenanceWindows.actions.patch, { name: window.name, patch })
          : write(maintenanceWindows.actions.create, input as WindowSpec));
        toast(`Saved window ${name}`);
      }}
    />
  );
}
