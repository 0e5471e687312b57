import type { IntegrationType } from "../../../shared/contracts/integrations.ts";
import type { Field, Section } from "../../kit/form/values.ts";

export const TYPE_LABELS: Readonly<Record<IntegrationType, string>> = {
  proxmox: "Proxmox VE",
  netbox: "NetBox",
  nautobot: "Nautobot",
  armis: "Armis",
  awx: "AWX",
};

export type Choices = Readonly<Record<"partitions" | "credentials", readonly string[]>>;

function onMissing(usual: "keep" | "delete", hint: string): Field {
  return {
    path: "on_missing",
    label: "Devices that have gone",
    kind: "segments",
    options: [
      { value: "keep", label: "Keep" },
      { value: "delete", label: "Delete" },
    ],
    codec: { toText: (value) => (typeof value === "string" ? value : usual), toValue: (text) => text },
    hint,
  };
}

const ON_MISSING = onMissing("keep", "Only after a complete run, and only if nothing else knows them");

function ipamFields(example: string): Field[] {
  return [
    { path: "virtual_machines", label: "Read virtual machines", kind: "flag" },
    { path: "prefixes", label: "Offer prefixes as ranges of discovery", kind: "flag" },
    { path: "device_filter", label: "Filter of devices", placeholder: "All", hint: `Such as ${example}` },
    { path: "virtual_machine_filter", label: "Filter of virtual machines", placeholder: "All" },
    { path: "prefix_filter", label: "Filter of prefixes", placeholder: "All" },
    ON_MISSING,
  ];
}

const OWN_FIELDS: Readonly<Record<IntegrationType, readonly Field[]>> = {
  proxmox: [
    {
      path: "fallback_urls",
      label: "Other nodes",
      kind: "lines",
      hint: "One URL on each line, for when the first is down",
    },
    {
      path: "credential_rules",
      label: "Credential rules",
      kind: "lines",
      hint: "One name on each line. Without a URL, all of purpose inventory unless set",
    },
    {
      path: "details_interval",
      label: "Read details every",
      placeholder: "15m",
      hint: "Guests' configuration and addresses, networks and disks",
    },
    { path: "guest_agent", label: "Ask guest agents for addresses", kind: "flag" },
    onMissing("delete", "Only if nothing else knows them"),
  ],
  netbox: ipamFields("site=ams&status=active"),
  nautobot: ipamFields("location=AMS&status=Active"),
  armis: [
    {
      path: "query",
      label: "Search",
      placeholder: 'in:devices timeFrame:"7 Days"',
      hint: "In Armis's own language",
    },
    ON_MISSING,
  ],
  awx: [],
};

const TRUST_FIELDS: Readonly<Record<string, Field>> = {
  ca: { path: "ca", label: "Trusted certificates", kind: "block", rows: 3, full: true, hint: "PEM" },
  pin: {
    path: "fingerprints",
    label: "SHA-256 fingerprints",
    kind: "lines",
    full: true,
    hint: "One on each line. A run that is refused names the one that it met",
  },
  skip: { path: "verify", label: "Verify", hidden: true, codec: { toText: () => "", toValue: () => false } },
};

const TRUST: Field = {
  path: "trust",
  label: "Certificate",
  kind: "segments",
  local: true,
  full: true,
  options: [
    { value: "verify", label: "Verify" },
    { value: "ca", label: "Own CA" },
    { value: "pin", label: "Pin" },
    { value: "skip", label: "Do not verify" },
  ],
};

export function trustOf(
  given: Readonly<{ verify?: boolean; ca?: unknown; fingerprints?: unknown }> = {},
): string {
  if (given.fingerprints !== undefined) return "pin";
  return given.ca !== undefined ? "ca" : given.verify === false ? "skip" : "verify";
}

export function integrationSections(
  textAt: (path: string) => string,
  { partitions, credentials }: Choices,
  editing: boolean,
): Section[] {
  const type = textAt("type") as IntegrationType;
  const isProxmox = type === "proxmox";
  const types = Object.entries(TYPE_LABELS).map(([value, label]) => ({ value, label }));
  const trust = TRUST_FIELDS[textAt("trust")];
  return [
    {
      fields: [
        { path: "type", label: "Type", kind: "segments", options: types, disabled: editing, full: true },
        { path: "name", label: "Name", disabled: editing },
        { path: "description", label: "Description", placeholder: "Optional" },
        {
          path: "url",
          label: "URL",
          placeholder: isProxmox ? "https://pve1.example.com:8006" : `https://${type}.example.com`,
          hint: isProxmox
            ? "Any node. Leave it out to read the hosts that credential rules allow"
            : "As the partition's agents reach it",
        },
        {
          path: "credential",
          label: "Credential",
          kind: "select",
          options: credentials,
          placeholder: "Choose",
          hint: credentials.length === 0 ? "There is none yet. Add a token under Credentials" : undefined,
        },
        { path: "partition", label: "Partition", kind: "select", options: partitions },
        { path: "interval", label: "Run every", placeholder: isProxmox ? "1m" : "1h" },
        TRUST,
        ...(trust ? [trust] : []),
      ],
    },
    { title: "What to read", fields: OWN_FIELDS[type] },
    {
      title: "More",
      folded: true,
      fields: [
        { path: "agent", label: "Only through the agent", placeholder: "Any of the partition" },
        { path: "timeout", label: "Timeout of a request", placeholder: "30s" },
        { path: "paused", label: "Suspend the schedule", kind: "flag" },
      ],
    },
  ];
}
