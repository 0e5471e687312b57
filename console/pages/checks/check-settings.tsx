import type { ReactNode } from "react";
import { Link } from "react-router";
import { timeoutMsOf, type Check } from "../../../shared/contracts/checks.ts";
import { formatDuration } from "../../../shared/contracts/duration.ts";
import { checkPath, devicePath, pathWith, pluginPath } from "../../data/paths.ts";
import { toText, valueAt, type Field } from "../../kit/form/values.ts";
import { Card, Facts, type Fact } from "../../kit/page.tsx";
import { Tags } from "../../kit/tags.tsx";
import { Ago } from "../../kit/time.tsx";
import { probeFields } from "./probe-fields.ts";

const MAX_SHOWN_LENGTH = 120;

function shortened(text: string): string {
  return text.length > MAX_SHOWN_LENGTH ? `${text.slice(0, MAX_SHOWN_LENGTH)}…` : text;
}

function factOf(check: Check, field: Field): Fact {
  const value = valueAt(check, field.path);
  if (typeof value === "boolean") return [field.label, value ? "Yes" : "No"];
  if (field.path === "ca") return [field.label, value === undefined ? undefined : "Its own"];
  return [field.label, shortened(toText(field, value)) || undefined];
}

function link(to: string, text: string): ReactNode {
  return (
    <div key={to}>
      <Link className="link" to={to}>
        {text}
      </Link>
    </div>
  );
}

function pluginFacts(check: Extract<Check, { type: "plugin" }>): Fact[] {
  const params = Object.entries(check.params).map(
    ([key, value]) => [key, shortened(typeof value === "string" ? value : JSON.stringify(value))] as const,
  );
  return [
    ["Plugin", link(pluginPath(check.plugin), check.plugin)],
    ["Params", params.length > 0 ? <Tags tags={Object.fromEntries(params)} wrap /> : undefined],
    ["Credential", check.credential],
    ["Client certificate", check.client_certificate],
    ["Credential hosts", check.credential_hosts?.join("\n")],
  ];
}

export function CheckSettings({ check }: Readonly<{ check: Check }>): ReactNode {
  const { options, levels } = probeFields(check.type, []);
  return (
    <Card title="Settings">
      <Facts
        facts={[
          ...(check.type === "plugin" ? pluginFacts(check) : []),
          ["Devices", check.devices && link(pathWith("/devices", { q: check.devices }), check.devices)],
          [
            "Made by",
            check.generated_by ? link(checkPath(check.generated_by), check.generated_by) : undefined,
          ],
          ["Device", check.device_uid ? link(devicePath(check.device_uid), "Open the device") : undefined],
          ["Depends on", check.depends_on?.map((name) => link(checkPath(name), name))],
          ["Tags", check.tags && <Tags tags={check.tags} wrap />],
          ["Partition", check.partition],
          ["Agent", check.agent ?? "Any, in turn"],
          ["Interval", check.interval],
          ["Cron", check.cron && `${check.cron} (${check.timezone ?? "UTC"})`],
          ["Timeout", formatDuration(timeoutMsOf(check))],
          // An interval's next run has passed by the time anyone reads it.
          ["Next run", check.cron && <Ago at={check.next_run_at} />],
          ...[...options, ...levels].map((field) => factOf(check, field)),
          ["Changed", <Ago at={check.updated_at} />],
        ]}
      />
    </Card>
  );
}
