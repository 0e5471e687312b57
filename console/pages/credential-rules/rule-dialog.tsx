import type { ReactNode } from "react";
import { DEFAULT_PARTITION } from "../../../shared/contracts/access.ts";
import {
  credentialRules,
  PURPOSE_TERMS,
  type CredentialRule,
  type CredentialRuleSpec,
  type Purpose,
} from "../../../shared/contracts/credential-rules.ts";
import { useCredentials, usePartitionNames } from "../../data/names.ts";
import { useSession } from "../../data/session.ts";
import { useWrite } from "../../data/write.ts";
import type { Closable } from "../../kit/dialog.tsx";
import { FormDialog } from "../../kit/form/form-dialog.tsx";
import type { Section } from "../../kit/form/values.ts";
import { toast } from "../../kit/toast.tsx";
import { ReachPreview } from "./rule-preview.tsx";

export const PURPOSE_LABELS: Readonly<Record<Purpose, string>> = {
  inventory: "Inventory",
  console: "Console",
};

export function CredentialRuleDialog({
  rule,
  onClose,
}: Closable & Readonly<{ rule?: CredentialRule }>): ReactNode {
  const { partition = DEFAULT_PARTITION } = useSession();
  const write = useWrite();
  const [partitions, credentials] = [usePartitionNames() ?? [], useCredentials()];

  const sections = (textAt: (path: string) => string): Section[] => {
    const terms = PURPOSE_TERMS[textAt("purpose") as Purpose];
    const fitting = credentials.flatMap(({ name, type }) => (type === terms.credential ? name : []));
    const purposes = Object.entries(PURPOSE_LABELS).map(([value, label]) => ({ value, label }));
    return [
      {
        fields: [
          { path: "name", label: "Name", disabled: rule !== undefined },
          { path: "description", label: "Description", placeholder: "Optional" },
          { path: "purpose", label: "Purpose", kind: "segments", options: purposes },
          {
            path: "credential",
            label: "Credential",
            kind: "select",
            options: fitting,
            placeholder: "Choose",
            hint: fitting.length === 0 ? `Add one of type ${terms.credential} under Credentials` : undefined,
          },
          {
            path: "devices",
            label: "Devices",
            kind: "query",
            entity: "devices",
            full: true,
            placeholder: "tags.provider:proxmox",
          },
          { path: "partition", label: "Partition", kind: "select", options: partitions },
          { path: "agent", label: "Only through the agent", placeholder: "Any of the partition" },
          { path: "ports", label: "Ports", kind: "numbers", placeholder: terms.ports.join() },
          {
            path: "priority",
            label: "Priority",
            kind: "number",
            placeholder: "100",
            hint: "The lowest wins",
          },
          {
            path: "try_discovered",
            label: "Also hosts that only discovery has found",
            kind: "flag",
            hint: "Whatever poses as such a host gets the secret",
          },
          { path: "paused", label: "Suspend the rule", kind: "flag" },
        ],
      },
    ];
  };
  return (
    <FormDialog
      wide
      title={rule ? `Edit credential rule ${rule.name}` : "New credential rule"}
      submitLabel={rule ? "Save" : "Create rule"}
      initial={{ purpose: "inventory", partition, ...rule }}
      sections={sections}
      outro={(draft) => (
        <fieldset>
          <legend>Where the secret would go</legend>
          <ReachPreview reach={draft.input()} />
        </fieldset>
      )}
      onClose={onClose}
      submit={async (input, patch) => {
        const { name } = await (rule
          ? write(credentialRules.actions.patch, { name: rule.name, patch })
          : write(credentialRules.actions.create, input as CredentialRuleSpec));
        toast(`Saved credential rule ${name}`);
      }}
    />
  );
}
