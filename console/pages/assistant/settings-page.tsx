import { useMutation } from "@tanstack/react-query";
import { MessagesSquare, Send, Stethoscope } from "lucide-react";
import type { ReactNode } from "react";
import {
  getAssistantSettings,
  patchAssistantSettings,
  testAssistant,
  type AssistantSettings,
} from "../../../shared/contracts/assistant.ts";
import { useCredentialNames } from "../../data/names.ts";
import { useRead } from "../../data/read.ts";
import { useSession } from "../../data/session.ts";
import { useWrite } from "../../data/write.ts";
import { Button } from "../../kit/button.tsx";
import { Form, type Draft } from "../../kit/form/form.tsx";
import { mergePatch, type Field, type Section } from "../../kit/form/values.ts";
import { capitalised } from "../../kit/format.ts";
import { LinkButton } from "../../kit/link-button.tsx";
import { Card, Page } from "../../kit/page.tsx";
import { Loaded, Notice } from "../../kit/states.tsx";
import { toast } from "../../kit/toast.tsx";
import "./assistant.css";

const PROVIDERS = [
  { value: "openai", label: "A server with OpenAI's chat API" },
  { value: "anthropic", label: "Anthropic" },
];

const flag = (path: keyof AssistantSettings, label: string, hint: string): Field => ({
  path,
  label,
  hint,
  kind: "flag",
});
const number = (path: keyof AssistantSettings, label: string, hint: string): Field => ({
  path,
  label,
  hint,
  kind: "number",
});

const FEATURES: readonly Field[] = [
  flag("enabled", "Use the provider", "While this is off, there is no chat and no summary"),
  flag("mask", "Mask addresses and names", "Secrets are never sent, even without this"),
  flag("chat", "Chat", "For every user and key, each with their own permissions"),
  flag(
    "alert_summaries",
    "Summaries of alerts",
    "Written after an alert fires; no notification waits for one",
  ),
  flag("report_summaries", "Summaries of reports", "For the reports that ask for one"),
  flag("mcp_http", "MCP over HTTP", "Serves the tools at /mcp, unmasked. It needs no provider"),
];

const LIMITS: readonly Field[] = [
  { path: "timeout", label: "Timeout", hint: "For one answer, with all its rounds" },
  number("max_rounds", "Rounds of tools", "For one answer"),
  number("max_output_tokens", "Tokens in a reply", "For each request to the model"),
  number("max_total_tokens", "Tokens for an answer", "No round of tools starts beyond this"),
  number("max_alert_summaries_per_hour", "Summaries of alerts an hour", "The gravest alerts go first"),
  { path: "retention", label: "Keep conversations for", hint: "After their last question" },
];

function providerFields(provider: string, credentials: readonly string[]): Field[] {
  const isAnthropic = provider === "anthropic";
  return [
    { path: "provider", label: "Provider", kind: "select", options: PROVIDERS, placeholder: "None" },
    { path: "model", label: "Model", hint: "As the provider names it. It must be able to call tools" },
    {
      path: "base_url",
      label: "Base URL",
      placeholder: isAnthropic ? "https://api.anthropic.com" : "http://localhost:11434/v1",
      hint: "One on loopback must be in ROOKERY_EGRESS_ALLOW",
    },
    {
      path: "credential",
      label: "API key",
      kind: "select",
      options: credentials,
      placeholder: "None",
      hint: "Add it under Credentials first, as a token",
    },
  ];
}

function ConnectionTest({ draft, saved }: Readonly<{ draft: Draft; saved: AssistantSettings }>): ReactNode {
  const write = useWrite();
  const { mutate, isPending, data } = useMutation({
    mutationFn: () => {
      draft.show(null);
      return write(testAssistant, { patch: mergePatch(saved, draft.input()) });
    },
    onError: draft.show,
  });
  return (
    <div className="stack">
      <div className="row">
        <Button icon={Stethoscope} inactive={isPending} onClick={() => mutate()}>
          {isPending ? "Testing…" : "Test the connection"}
        </Button>
        <span className="muted">Uses the form as it stands, and sends none of your data.</span>
      </div>
      {data && (
        <Notice tone={data.calls_tools ? "ok" : data.ok ? "warning" : "critical"}>
          {capitalised(data.message)} ({data.duration_ms} ms)
        </Notice>
      )}
    </div>
  );
}

export default function SettingsPage(): ReactNode {
  const write = useWrite();
  const { tenant } = useSession();
  const credentials = useCredentialNames("token");
  const query = useRead(getAssistantSettings, {}, { topics: ["assistant"] });
  const sections = (textAt: (path: string) => string): Section[] => [
    { fields: providerFields(textAt("provider"), credentials) },
    { title: "Features", fields: FEATURES },
    { title: "Limits", folded: true, fields: LIMITS },
  ];
  return (
    <Page
      title="Assistant settings"
      description="Which model this tenant uses, and for what."
      actions={
        <>
          <LinkButton icon={Send} to="/assistant/requests">
            What was sent
          </LinkButton>
          <LinkButton icon={MessagesSquare} to="/assistant">
            Chat
          </LinkButton>
        </>
      }
    >
      <Loaded query={query}>
        {(saved) => (
          <div className="assistant-settings">
            <Card>
              <Form
                key={tenant}
                initial={saved}
                sections={sections}
                outro={(draft) => <ConnectionTest draft={draft} saved={saved} />}
                submitLabel="Save"
                submit={async (_, patch) => {
                  await write(patchAssistantSettings, { patch });
                  toast("Saved the assistant's settings");
                }}
              />
            </Card>
          </div>
        )}
      </Loaded>
    </Page>
  );
}
