import type { ReactNode } from "react";
import type { InputOf } from "../../../shared/contracts/action.ts";
import {
  CHANNEL_TYPES,
  channels,
  type Channel,
  type ChannelType,
} from "../../../shared/contracts/channels.ts";
import type { Credential } from "../../../shared/contracts/credentials.ts";
import { useChannels, useCredentials } from "../../data/names.ts";
import { useWrite } from "../../data/write.ts";
import type { Closable } from "../../kit/dialog.tsx";
import { FormDialog } from "../../kit/form/form-dialog.tsx";
import type { Field } from "../../kit/form/values.ts";
import { toast } from "../../kit/toast.tsx";

export const CHANNEL_LABELS: Readonly<Record<ChannelType, string>> = {
  webhook: "Webhook",
  smtp: "Mail",
  slack: "Slack",
  pagerduty: "PagerDuty",
  alertmanager: "Alertmanager",
};

const OPTIONS: readonly Field[] = [
  { path: "timeout", label: "Timeout", placeholder: "10s", hint: "For each attempt" },
  {
    path: "ca",
    label: "Trusted certificates",
    kind: "block",
    full: true,
    hint: "PEM; replaces the usual authorities",
  },
];

function typeFields(type: ChannelType, stored: boolean, credentials: readonly Credential[]): Field[] {
  const url = (placeholder: string, hint?: string): Field => ({
    path: "url",
    label: "URL",
    full: true,
    placeholder,
    hint,
  });
  const secret = (path: string, label: string, hint: string): Field => ({
    path,
    label,
    hint,
    kind: "secret",
    placeholder: stored ? "Unchanged" : undefined,
  });
  const credential = (...types: Credential["type"][]): Field => ({
    path: "credential",
    label: "Credential",
    kind: "select",
    options: credentials.filter((each) => types.includes(each.type)).map(({ name }) => name),
    placeholder: "None",
  });

  switch (type) {
    case "webhook":
      return [
        url("https://example.com/hook"),
        secret("secret", "Signing secret", "Optional; lets the receiver verify each request"),
        credential("basic", "token"),
        ...(stored ? [{ path: "unsigned", label: "Stop signing", kind: "flag" as const }] : []),
      ];
    case "smtp":
      return [
        url("smtp://mail.example.com:587", "Or smtps:// for TLS from the start"),
        { path: "from", label: "From", placeholder: "rookery@example.com" },
        { path: "to", label: "To", kind: "lines", hint: "One address on each line" },
        credential("basic"),
        {
          path: "starttls",
          label: "STARTTLS",
          kind: "select",
          options: ["required", "optional", "off"],
          placeholder: "Required with a credential",
        },
      ];
    case "slack":
      return [{ ...secret("url", "Webhook URL", "Of an incoming webhook of your Slack app"), full: true }];
    case "pagerduty":
      return [
        { ...secret("routing_key", "Integration key", "Of an Events API v2 integration"), full: true },
        url("https://events.pagerduty.com/v2/enqueue", "Only for another region"),
      ];
    case "alertmanager":
      return [
        url("http://alertmanager.example.com:9093"),
        credential("basic", "token"),
        {
          path: "resend_every",
          label: "Resend every",
          placeholder: "1m",
          hint: "Alertmanager forgets alerts when it restarts",
        },
      ];
  }
}

export function ChannelDialog({ channel, onClose }: Closable & Readonly<{ channel?: Channel }>): ReactNode {
  const write = useWrite();
  const credentials = useCredentials();
  const first = useChannels()?.length === 0;
  const editing = channel !== undefined;
  const types = CHANNEL_TYPES.map((value) => ({ value, label: CHANNEL_LABELS[value] }));
  return (
    <FormDialog
      wide
      title={channel ? `Edit channel ${channel.name}` : "New channel"}
      submitLabel={editing ? "Save" : "Create channel"}
      initial={{ type: "webhook", default: first, ...channel }}
      sections={(textAt) => [
        {
          fields: [
            { path: "name", label: "Name", disabled: editing },
            { path: "description", label: "Description", placeholder: "Optional" },
            { path: "type", label: "Type", kind: "segments", options: types, disabled: editing, full: true },
            ...typeFields(
              CHANNEL_TYPES.find((each) => each === textAt("type")) ?? "webhook",
              channel?.has_secret ?? false,
              credentials,
            ),
            {
              path: "default",
              label: "Default channel",
              kind: "flag",
              hint: "Gets the alerts of every rule that names no channel",
            },
          ],
        },
        { title: "Connection", folded: true, fields: OPTIONS },
      ]}
      onClose={onClose}
      submit={async ({ unsigned, ...input }) => {
        const spec = unsigned ? { ...input, secret: false } : input;
        const { name } = await (channel
          ? write(channels.actions.replace, { name: channel.name, spec })
          : write(channels.actions.create, spec as InputOf<typeof channels.actions.create>));
        toast(`Saved channel ${name}`);
      }}
    />
  );
}
