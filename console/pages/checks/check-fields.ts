import { DEFAULT_PARTITION } from "../../../shared/contracts/access.ts";
import { DEFAULT_INTERVAL } from "../../../shared/contracts/checks.ts";
import { PROBE_TYPES } from "../../../shared/contracts/probes.ts";
import { equals } from "../../data/srql.ts";
import { TIME_ZONE_FIELD } from "../../kit/form/time-zone.ts";
import type { Field, Section } from "../../kit/form/values.ts";
import { checkTypeLabel } from "./check-link.tsx";
import { pluginFields, type PluginChoices } from "./plugin-fields.ts";
import { probeFields } from "./probe-fields.ts";

/** The names that the form's pickers offer. */
export type Pickable = Readonly<Record<"partitions" | "agents" | "credentials", readonly string[]>> &
  PluginChoices;

function scheduleFields(cron: boolean, pickable: Pickable): Field[] {
  const when: Field[] = cron
    ? [
        {
          path: "cron",
          label: "Cron expression",
          placeholder: "*/5 * * * *",
          hint: "Five fields, or six with seconds first",
        },
        TIME_ZONE_FIELD,
      ]
    : [{ path: "interval", label: "Interval", placeholder: DEFAULT_INTERVAL }];
  return [
    { path: "partition", label: "Partition", kind: "select", options: pickable.partitions },
    { path: "agent", label: "Agent", kind: "select", options: pickable.agents, placeholder: "Any, in turn" },
    {
      path: "schedule",
      label: "Runs",
      kind: "segments",
      local: true,
      options: [
        { value: "interval", label: "At an interval" },
        { value: "cron", label: "By cron" },
      ],
    },
    ...when,
    { path: "timeout", label: "Timeout", placeholder: cron ? "10s" : "10s, or the interval if less" },
  ];
}

const PROBES: Field = {
  path: "probes",
  label: "Probes",
  kind: "segments",
  local: true,
  full: true,
  options: [
    { value: "target", label: "One target" },
    { value: "devices", label: "Each device of a selection" },
  ],
};

const RELATIONS: readonly Field[] = [
  { path: "tags", label: "Tags", kind: "pairs", hint: "One name: value on each line" },
  {
    path: "depends_on",
    label: "Depends on",
    kind: "lines",
    hint: "One check on each line. While any of them fails, this one alerts nobody",
  },
];

/** Where a selection's check takes each device's address. */
const TEMPLATES: Readonly<Partial<Record<string, string>>> = {
  host: "{ip}",
  url: "https://{hostname}/health",
  server: "Such as {ip}",
};

function selectionFields(target: readonly Field[], partition: string): Field[] {
  return [
    {
      path: "devices",
      label: "Devices",
      kind: "query",
      entity: "devices",
      // A check in the default partition selects from all of them.
      scope: partition === DEFAULT_PARTITION ? undefined : equals("partition", partition),
      full: true,
      placeholder: "Such as tags.role:core",
      hint: "Each device that matches gets a check like this, now and later",
    },
    ...target.map((field) => {
      const placeholder = TEMPLATES[field.path];
      return placeholder
        ? { ...field, placeholder, hint: "{ip} and {hostname} stand for each device's" }
        : field;
    }),
  ];
}

export function checkSections(
  textAt: (path: string) => string,
  pickable: Pickable,
  editing: boolean,
): Section[] {
  const type = PROBE_TYPES.find((each) => each === textAt("type")) ?? "http";
  const probe = probeFields(type, pickable.credentials);
  const plugin = type === "plugin" ? pluginFields(textAt, pickable) : undefined;
  const target = plugin?.target ?? probe.target;
  const types = PROBE_TYPES.map((value) => ({ value, label: checkTypeLabel(value) }));
  return [
    {
      fields: [
        { path: "name", label: "Name", disabled: editing },
        { path: "description", label: "Description", placeholder: "Optional" },
        { path: "type", label: "Type", kind: "segments", options: types, full: true },
        PROBES,
        ...(textAt("probes") === "devices" ? selectionFields(target, textAt("partition")) : target),
      ],
    },
    ...(plugin?.params ?? []),
    { title: "Schedule", fields: scheduleFields(textAt("schedule") === "cron", pickable) },
    { title: "Tags and dependencies", folded: !editing, fields: RELATIONS },
    ...(plugin
      ? [{ title: "Credentials that the agent adds", folded: true, fields: plugin.lending }]
      : [
          { title: "Thresholds", folded: !editing, fields: probe.levels },
          { title: `${type.toUpperCase()} options`, folded: true, fields: probe.options },
        ]),
  ];
}
