import { deviceReadFields } from "../../../shared/contracts/devices.ts";

/** Each field, and the other headers that mean it. Where a file has several, the earliest here wins. */
const SYNONYMS: Readonly<Record<string, readonly string[]>> = {
  ip: [
    "ip address",
    "ip addr",
    "management ip",
    "mgmt ip",
    "primary ip",
    "device ip",
    "host ip",
    "ipv4",
    "ipv4 address",
    "ipv6",
    "ipv6 address",
    "ip adresse",
    "adresse ip",
    "address",
  ],
  partition: [],
  hostname: ["fqdn", "dns name", "sysname", "host", "computer name"],
  name: ["device name", "display name", "device", "label"],
  description: ["desc", "notes", "note", "comments", "comment"],
  mac: ["mac address", "mac addr", "hardware address", "physical address"],
  type: ["device type", "category"],
  vendor_name: ["vendor", "manufacturer", "make", "brand"],
  model: ["model name", "model number"],
  domain: [],
  zone: [],
  region: [],
  uid_alt: ["asset tag", "asset id", "asset number"],
  risk_level: ["risk"],
  is_managed: ["managed"],
  is_compliant: ["compliant"],
  is_trusted: ["trusted"],
  os: ["operating system", "platform"],
  "os.name": [],
  "os.version": ["firmware", "firmware version", "software version"],
  "os.type": [],
  hw_info: [],
  "hw_info.serial_number": ["serial number", "serial", "serial no", "sn"],
  "hw_info.cpu_type": ["cpu type", "cpu"],
  "hw_info.cpu_architecture": ["cpu architecture", "architecture"],
  tags: ["labels"],
  metadata: [],
  deleted_at: [],
  "tags.role": ["role", "device role"],
  "tags.site": ["site"],
  "tags.location": ["location"],
  "tags.rack": ["rack"],
  "tags.environment": ["environment", "env"],
};

function squeezed(header: string): string {
  return header.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
}

type Meaning = Readonly<{ field: string; rank: number }>;

const MEANINGS = new Map(
  Object.entries(SYNONYMS).flatMap(([field, others]) =>
    [field, ...others].map((header, rank): [string, Meaning] => [squeezed(header), { field, rank }]),
  ),
);

/** What an export has beside the fields that can be written. */
const DERIVED = new Set(
  [
    ...Object.keys(deviceReadFields),
    "risk_level_id",
    "deleted",
    "deleted_reason",
    "agent_id",
    "gateway_id",
  ].map(squeezed),
);

function meaningOf(header: string): Meaning | undefined {
  // Keys differ by case, so `tags.costCenter` keeps its own. In `TAGS.ROLE` the case is only a style.
  const spelled = /^(tags|metadata)\./.test(header) ? header : header.toLowerCase();
  const [, group, key] = /^(tags?|meta(?:data)?)\s*[\s.:_-]\s*([\w-][\w -]*)$/.exec(spelled) ?? [];
  if (group === undefined || key === undefined) return MEANINGS.get(squeezed(header));
  return { field: `${group.startsWith("tag") ? "tags" : "metadata"}.${key.replace(/ +/g, "_")}`, rank: 0 };
}

/** `field` is a path such as `os.name`, or null if the column is not used. */
export type Column = Readonly<{ header: string; field: string | null }>;

export function columnsOf(headers: readonly string[]): Column[] {
  const meanings = headers.map(meaningOf);
  return headers.map((header, index) => {
    const own = meanings[index];
    const isBeaten = meanings.some((other) => own && other?.field === own.field && other.rank < own.rank);
    return { header, field: own && !isBeaten ? own.field : null };
  });
}

export function isDerived(header: string): boolean {
  return DERIVED.has(squeezed(header));
}
