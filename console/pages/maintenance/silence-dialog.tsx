import type { ReactNode } from "react";
import type { InputOf } from "../../../shared/contracts/action.ts";
import { createSilence } from "../../../shared/contracts/muting.ts";
import { useWrite } from "../../data/write.ts";
import type { Closable } from "../../kit/dialog.tsx";
import { FormDialog } from "../../kit/form/form-dialog.tsx";
import type { Field } from "../../kit/form/values.ts";
import { formatTime } from "../../kit/format.ts";
import { toast } from "../../kit/toast.tsx";

export const MATCH_FIELD: Field = {
  path: "match",
  label: "Alerts",
  kind: "query",
  entity: "alerts",
  full: true,
  keys: [
    "rule",
    "severity",
    "title",
    "source_type",
    "check",
    "partition",
    "device_uid",
    "agent_uid",
    "tags",
    "labels",
  ],
  hint: "Filters on rule, severity, check, partition, device, agent, title, tags and labels",
};

const FIELDS: readonly Field[] = [
  { ...MATCH_FIELD, placeholder: "Such as partition:branch" },
  { path: "duration", label: "For", hint: "A duration, such as 30m or 2d" },
  { path: "comment", label: "Comment", placeholder: "Optional" },
];

export function SilenceDialog({ match, onClose }: Closable & Readonly<{ match?: string }>): ReactNode {
  const write = useWrite();
  return (
    <FormDialog
      wide
      title="New silence"
      intro="Alerts that match are still recorded, but nobody is told of them."
      submitLabel="Silence"
      initial={{ match, duration: "1h" }}
      sections={() => [{ fields: FIELDS }]}
      onClose={onClose}
      submit={async (input) => {
        const { ends_at } = await write(createSilence, input as InputOf<typeof createSilence>);
        toast(`Silenced until ${formatTime(ends_at)}`);
      }}
    />
  );
}
