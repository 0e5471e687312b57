import { DEVICE_TYPES, RISK_LEVELS } from "../../../shared/contracts/devices.ts";
import type { Field, Section } from "../../kit/form/values.ts";

export const DETAIL_FIELDS: readonly Field[] = [
  { path: "mac", label: "MAC address" },
  { path: "uid_alt", label: "Asset number" },
  { path: "os.name", label: "Operating system" },
  { path: "os.version", label: "System version" },
  { path: "hw_info.serial_number", label: "Serial number" },
  { path: "risk_level", label: "Risk", kind: "select", options: RISK_LEVELS, placeholder: "Not rated" },
  { path: "domain", label: "Domain" },
  { path: "zone", label: "Zone" },
  { path: "region", label: "Region" },
  { path: "metadata", label: "Metadata", kind: "pairs", hint: "Like tags, but checks do not inherit it" },
];

export function deviceSections(partitions: readonly string[]): Section[] {
  return [
    {
      fields: [
        { path: "ip", label: "IP address" },
        { path: "partition", label: "Partition", kind: "select", options: partitions },
        { path: "hostname", label: "Hostname", placeholder: "Optional" },
        { path: "name", label: "Name", placeholder: "What people call it" },
        { path: "type", label: "Type", kind: "select", options: DEVICE_TYPES, placeholder: "Not set" },
        { path: "description", label: "Description" },
        { path: "vendor_name", label: "Vendor" },
        { path: "model", label: "Model" },
        {
          path: "tags",
          label: "Tags",
          kind: "pairs",
          full: true,
          hint: "One name: value on each line. Checks and rules can select by them",
        },
      ],
    },
    { title: "Details", folded: true, fields: DETAIL_FIELDS },
  ];
}
