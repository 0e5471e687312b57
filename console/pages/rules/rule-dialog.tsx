import type { ReactNode } from "react";
import type { InputOf } from "../../../shared/contracts/action.ts";
import { alertRules, type AlertRule } from "../../../shared/contracts/alert-rules.ts";
import { useChannels, useMetricNames } from "../../data/names.ts";
import { useWrite } from "../../data/write.ts";
import type { Closable } from "../../kit/dialog.tsx";
import { FormDialog } from "../../kit/form/form-dialog.tsx";
import { toast } from "../../kit/toast.tsx";
import { ruleSections } from "./rule-fields.ts";
import { RulePreview } from "./rule-preview.tsx";

const DEFAULTS = { type: "check_status", severity: "critical", statuses: ["CRITICAL"] };

type Props = Closable & Readonly<{ rule?: AlertRule; preset?: object }>;

export function RuleDialog({ rule, preset, onClose }: Props): ReactNode {
  const write = useWrite();
  // Until the list is read, those of the rule itself: a choice that is not offered is not sent.
  const own = [...(rule?.channels ?? []), ...(rule?.escalation ?? []).flatMap((step) => step.channels)];
  const channels = useChannels()?.map(({ name }) => name) ?? [...new Set(own)];
  const metrics = useMetricNames();
  return (
    <FormDialog
      wide
      title={rule ? `Edit rule ${rule.name}` : "New rule"}
      submitLabel={rule ? "Save" : "Create rule"}
      initial={{ ...DEFAULTS, ...preset, ...rule }}
      sections={(textAt) => ruleSections(textAt, { channels, metrics }, rule !== undefined)}
      outro={(draft) => <RulePreview {...draft} />}
      onClose={onClose}
      submit={async (input, patch) => {
        const { name } = await (rule
          ? write(alertRules.actions.patch, { name: rule.name, patch })
          : write(alertRules.actions.create, input as InputOf<typeof alertRules.actions.create>));
        toast(`Saved rule ${name}`);
      }}
    />
  );
}
