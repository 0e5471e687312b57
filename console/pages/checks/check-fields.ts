import { DEFAULT_PARTITION } from "../../../shared/contracts/access.ts";
import { DEFAULT_INTERVAL } from "../../../shared/contracts/checks.ts";
import {
  DNS_RECORD_TYPES,
  HTTP_METHODS,
  PROBE_TYPES,
  type ProbeType,
} from "../../../shared/contracts/probes.ts";
import { equals } from "../../data/srql.ts";
import { TIME_ZONE_FIELD } from "../../kit/form/time-zone.ts";
import type { Field, Section } from "../../kit/form/values.ts";

/** The names that the form's pickers offer. */
export type Pickable = Readonly<Record<"partitions" | "agents" | "credentials", readonly string[]>>;

type ProbeFields = Readonly<{
  target: readonly Field[];
  options: readonly Field[];
  levels: readonly Field[];
}>;

const host: Field = { path: "host", label: "Host", placeholder: "Name or IP address" };
const port: Field = { path: "port", label: "Port", kind: "number" };
const ipVersion: Field = {
  path: "ip_version",
  label: "IP version",
  kind: "select",
  numeric: true,
  options: ["4", "6"],
  placeholder: "Either",
};
const trust: readonly Field[] = [
  { path: "verify", label: "Verify the certificate", kind: "flag" },
  {
    path: "ca",
    label: "Trusted certificates",
    kind: "block",
    full: true,
    hint: "PEM; replaces those that the agent trusts",
  },
];

function levels(key: string, label: string, rest: Partial<Field>): Field[] {
  return [
    { path: `warning.${key}`, label: `Warning ${label}`, ...rest },
    { path: `critical.${key}`, label: `Critical ${label}`, ...rest },
  ];
}

const latency = levels("latency", "latency", { hint: "A duration, such as 250ms" });
const expiry = levels("expires_in", "certificate expiry", { hint: "The time left, such as 14d" });

/** `credentials` are the names that an HTTP check may pick from. */
export function probeFields(type: ProbeType, credentials: readonly string[]): ProbeFields {
  switch (type) {
    case "icmp":
      return {
        target: [{ ...host, full: true }],
        options: [
          { path: "count", label: "Echo requests", kind: "number", placeholder: "3" },
          { path: "packet_size", label: "Payload bytes", kind: "number", placeholder: "56" },
          ipVersion,
        ],
        levels: [...latency, ...levels("loss_percent", "loss", { kind: "number", hint: "Percent" })],
      };
    case "tcp":
      return { target: [host, port], options: [ipVersion], levels: latency };
    case "http":
      return {
        target: [{ path: "url", label: "URL", full: true, placeholder: "https://example.com/health" }],
        options: [
          { path: "method", label: "Method", kind: "select", options: HTTP_METHODS },
          {
            path: "credential",
            label: "Credential",
            kind: "select",
            options: credentials,
            placeholder: "None",
          },
          { path: "headers", label: "Request headers", kind: "pairs", hint: "One Name: value on each line" },
          { path: "body", label: "Request body", kind: "block" },
          {
            path: "expect_status",
            label: "Expected statuses",
            kind: "numbers",
            placeholder: "200 to 399",
            hint: "Such as 200, 204",
          },
          {
            path: "expect_headers",
            label: "Expected headers",
            kind: "pairs",
            hint: "One Name: text that it contains on each line",
          },
          { path: "expect_body", label: "Body contains", kind: "block" },
          {
            path: "expect_body_regex",
            label: "Body matches",
            kind: "block",
            hint: "A JavaScript regular expression",
          },
          { path: "max_redirects", label: "Redirects to follow", kind: "number", placeholder: "5" },
          ipVersion,
          ...trust,
        ],
        levels: [...latency, ...expiry],
      };
    case "dns":
      return {
        target: [
          { path: "query", label: "Query", placeholder: "The name to look up" },
          { path: "record_type", label: "Record type", kind: "select", options: DNS_RECORD_TYPES },
          { path: "server", label: "Server", placeholder: "The agent's resolver" },
          { ...port, placeholder: "53" },
        ],
        options: [
          {
            path: "expect",
            label: "Expected answers",
            kind: "lines",
            full: true,
            hint: "One on each line; all must be there",
          },
        ],
        levels: latency,
      };
    case "tls":
      return {
        target: [host, { ...port, placeholder: "443" }],
        options: [
          { path: "server_name", label: "Server name", placeholder: "The host" },
          ipVersion,
          ...trust,
        ],
        levels: [...latency, ...expiry],
      };
  }
}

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
  const types = PROBE_TYPES.map((value) => ({ value, label: value.toUpperCase() }));
  return [
    {
      fields: [
        { path: "name", label: "Name", disabled: editing },
        { path: "type", label: "Type", kind: "segments", options: types },
        PROBES,
        ...(textAt("probes") === "devices"
          ? selectionFields(probe.target, textAt("partition"))
          : probe.target),
        { path: "description", label: "Description", full: true, placeholder: "Optional" },
      ],
    },
    { title: "Schedule", fields: scheduleFields(textAt("schedule") === "cron", pickable) },
    { title: "Tags and dependencies", folded: !editing, fields: RELATIONS },
    { title: "Thresholds", folded: !editing, fields: probe.levels },
    { title: `${type.toUpperCase()} options`, folded: true, fields: probe.options },
  ];
}
