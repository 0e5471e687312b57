import type { ReactNode } from "react";
import { sshPolicies, type SshPolicy, type SshPolicySpec } from "../../../shared/contracts/ssh-policies.ts";
import { LOGIN_METHODS } from "../../../shared/contracts/ssh-target.ts";
import { useWrite } from "../../data/write.ts";
import type { Closable } from "../../kit/dialog.tsx";
import { FormDialog } from "../../kit/form/form-dialog.tsx";
import type { Field, Section } from "../../kit/form/values.ts";
import { toast } from "../../kit/toast.tsx";
import { METHOD_LABELS } from "./looks.tsx";

export const HOST_KEY_LABELS = { known_hosts: "Known hosts only", trust_on_first_use: "Trust on first use" };

const GRANT_FIELDS: readonly Field[] = [
  {
    path: "principals",
    label: "Accounts",
    kind: "words",
    placeholder: "ubuntu, root",
    hint: "On the device",
  },
  { path: "users", label: "Users", kind: "words", hint: "By username" },
  { path: "groups", label: "Groups", kind: "lines", rows: 2, hint: "One a line" },
  { path: "email_domains", label: "E-mail domains", kind: "words", placeholder: "example.com" },
];

const LIMITS: readonly Field[] = [
  { path: "idle_timeout", label: "Idle timeout", placeholder: "10m" },
  { path: "max_duration", label: "Longest session", placeholder: "1h" },
  {
    path: "certificate_ttl",
    label: "Life of a certificate",
    placeholder: "5m",
    hint: "It is needed only to sign in",
  },
  { path: "legacy_algorithms", label: "Offer SHA-1 and CBC, for old devices", kind: "flag" },
];

/** Those that are filled in, and one more. */
function grantSections(textAt: (path: string) => string, stored: number): Section[] {
  const fieldsOf = (index: number): Field[] =>
    GRANT_FIELDS.map((field) => ({ ...field, path: `grants[${index}].${field.path}` }));
  const isFilled = (index: number): boolean => fieldsOf(index).some(({ path }) => textAt(path) !== "");
  let count = Math.max(stored, 1);
  while (isFilled(count - 1) || isFilled(count)) count++;
  return Array.from({ length: count }, (_, index) => ({
    title: index === 0 ? "Who may sign in, and as whom" : `Grant ${index + 1}`,
    folded: index > 0 && index >= stored,
    fields: fieldsOf(index),
  }));
}

export function PolicyDialog({ policy, onClose }: Closable & Readonly<{ policy?: SshPolicy }>): ReactNode {
  const write = useWrite();
  const fields: Field[] = [
    { path: "name", label: "Name", placeholder: "linux-servers", disabled: policy !== undefined },
    { path: "description", label: "Description", placeholder: "Optional" },
    {
      path: "devices",
      label: "Devices",
      kind: "query",
      entity: "devices",
      full: true,
      placeholder: "tags.os:linux",
    },
    { path: "ports", label: "Ports", kind: "numbers", placeholder: "22" },
    {
      path: "host_keys",
      label: "Host keys",
      kind: "select",
      options: Object.entries(HOST_KEY_LABELS).map(([value, label]) => ({ value, label })),
    },
    {
      path: "methods",
      label: "Ways to sign in",
      kind: "choices",
      full: true,
      options: LOGIN_METHODS.map((value) => ({ value, label: METHOD_LABELS[value] })),
    },
  ];
  // A grant that was emptied leaves a hole.
  const whole = (input: Record<string, unknown>): Record<string, unknown> =>
    Array.isArray(input.grants) ? { ...input, grants: input.grants.filter(Boolean) } : input;
  return (
    <FormDialog
      wide
      title={policy ? `Edit SSH policy ${policy.name}` : "New SSH policy"}
      submitLabel={policy ? "Save" : "Create policy"}
      initial={policy ?? { methods: ["certificate"], host_keys: "known_hosts" }}
      sections={(textAt) => [
        { fields },
        ...grantSections(textAt, policy?.grants.length ?? 0),
        { title: "Limits", folded: true, fields: LIMITS },
      ]}
      onClose={onClose}
      submit={async (input, patch) => {
        const { name } = await (policy
          ? write(sshPolicies.actions.patch, { name: policy.name, patch: whole(patch) })
          : write(sshPolicies.actions.create, whole({ grants: [{}], ...input }) as SshPolicySpec));
        toast(`Saved SSH policy ${name}`);
      }}
    />
  );
}
