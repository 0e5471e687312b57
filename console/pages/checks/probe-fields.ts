import { DNS_RECORD_TYPES, HTTP_METHODS, type CheckType } from "../../../shared/contracts/probes.ts";
import type { Field } from "../../kit/form/values.ts";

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

const context: Field = { path: "context", label: "Context", placeholder: "For v3 only" };

/** `credentials` are the names that a check of this type may pick from. */
export function probeFields(type: CheckType, credentials: readonly string[]): ProbeFields {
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
    case "snmp":
      return {
        target: [
          host,
          { ...port, placeholder: "161" },
          {
            path: "credential",
            label: "Credential",
            kind: "select",
            options: credentials,
            placeholder: "Choose one",
          },
          {
            path: "oid",
            label: "OID",
            placeholder: "1.3.6.1.2.1.1.3.0",
            hint: "Of one value, so a scalar's ends in .0",
          },
        ],
        options: [
          { path: "scale", label: "Multiply by", placeholder: "1" },
          context,
          { path: "expect", label: "Expected values", kind: "lines", hint: "One on each line; any will do" },
          ipVersion,
        ],
        levels: [...levels("above", "above", {}), ...levels("below", "below", {}), ...latency],
      };
    case "plugin":
      // Its fields depend on the plugin's schema; see plugin-fields.ts.
      return { target: [], options: [], levels: [] };
    case "snmp_device":
      return {
        target: [],
        options: [
          { path: "tables_interval", label: "Tables every" },
          { path: "credential", label: "Credential" },
          { path: "profile", label: "Profile" },
          context,
        ],
        levels: [],
      };
  }
}
