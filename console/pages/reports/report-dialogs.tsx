import type { ReactNode } from "react";
import { useNavigate } from "react-router";
import {
  createReportRun,
  reports,
  runReport,
  type Report,
  type ReportSpec,
} from "../../../shared/contracts/reports.ts";
import { useChannels, usePartitionNames } from "../../data/names.ts";
import { reportRunPath } from "../../data/paths.ts";
import { useSession } from "../../data/session.ts";
import { useWrite } from "../../data/write.ts";
import type { Closable } from "../../kit/dialog.tsx";
import { FormDialog } from "../../kit/form/form-dialog.tsx";
import type { Field, Input } from "../../kit/form/values.ts";
import { toast } from "../../kit/toast.tsx";
import { NEW_CONTENT, contentSections, periodChoice, periodFields } from "./report-fields.ts";

/** With no section ticked the API must say so, and not take all five. */
function withSections(input: Input): Input {
  return { sections: [], ...input };
}

export function ReportDialog({ report, onClose }: Closable & Readonly<{ report?: Report }>): ReactNode {
  const write = useWrite();
  const partitions = usePartitionNames() ?? [];
  const mailing = useChannels()?.flatMap(({ name, type }) => (type === "smtp" ? name : [])) ?? [];
  const channels = [...new Set([...mailing, ...(report?.channels ?? [])])];
  const naming: Field[] = [
    { path: "name", label: "Name", placeholder: "monthly", disabled: report !== undefined },
    { path: "description", label: "Description", placeholder: "Optional" },
  ];
  const sending: Field[] = [
    {
      path: "cron",
      label: "Cron",
      placeholder: "0 7 * * mon",
      hint: "In its time zone. Empty for on demand only",
    },
    {
      path: "channels",
      label: "Mail it through",
      kind: "choices",
      options: channels,
      hint: channels.length === 0 ? "There is no SMTP channel yet" : undefined,
    },
  ];
  const isNarrowed = (report?.partition ?? report?.devices ?? report?.checks) !== undefined;
  return (
    <FormDialog
      wide
      title={report ? `Edit report ${report.name}` : "New report"}
      submitLabel={report ? "Save" : "Create report"}
      initial={report ? { ...report, period: periodChoice(report) } : { ...NEW_CONTENT, period: "last_week" }}
      sections={(textAt) => [
        { id: "naming", fields: naming },
        ...contentSections(textAt("period"), partitions, isNarrowed),
        { title: "Schedule", fields: sending },
      ]}
      onClose={onClose}
      submit={async (input, patch) => {
        // The period's fields come and go together.
        const { period = null, from = null, to = null, sections } = withSections(input);
        const { name } = await (report
          ? write(reports.actions.patch, {
              name: report.name,
              patch: { ...patch, period, from, to, sections },
            })
          : write(reports.actions.create, withSections(input) as ReportSpec));
        toast(`Saved report ${name}`);
      }}
    />
  );
}

export function OneOffDialog({ onClose }: Closable): ReactNode {
  const [write, navigate] = [useWrite(), useNavigate()];
  const partitions = usePartitionNames() ?? [];
  return (
    <FormDialog
      wide
      title="One-off report"
      submitLabel="Run"
      initial={NEW_CONTENT}
      sections={(textAt) => contentSections(textAt("period"), partitions, false)}
      onClose={onClose}
      submit={async (input) => {
        await navigate(reportRunPath((await write(createReportRun, withSections(input))).id));
      }}
    />
  );
}

export function RunDialog({ report, onClose }: Closable & Readonly<{ report: Report }>): ReactNode {
  const [write, navigate] = [useWrite(), useNavigate()];
  const { name, channels, from, to } = report;
  const maySend = useSession().can("reports:write") && channels.length > 0;
  const send: Field = {
    path: "send",
    label: `Also mail it through ${channels.join(", ")}`,
    kind: "flag",
    full: true,
  };
  return (
    <FormDialog
      title={`Run report ${name}`}
      submitLabel="Run"
      initial={{ period: periodChoice(report), from, to }}
      sections={(textAt) => [{ fields: [...periodFields(textAt("period")), ...(maySend ? [send] : [])] }]}
      onClose={onClose}
      submit={async (input) => {
        await navigate(reportRunPath((await write(runReport, { ...input, name })).id));
      }}
    />
  );
}
