import type { SnmpIdentity } from "../../../shared/contracts/observations.ts";
import type { OpenPort } from "../../../shared/contracts/sweep.ts";
import { classOfMac } from "../../../shared/mac-vendors.ts";

export type Evidence = Readonly<{
  system?: SnmpIdentity | undefined;
  ports: readonly OpenPort[];
  mac?: string | undefined;
  macVendor?: string | undefined;
}>;
export type Class = Readonly<{ type: string; reason: string }>;
type Rules<Key> = readonly (readonly [type: string, key: Key])[];

// Types are OCSF's where one fits. It has none for a printer, a phone, storage or an access point.
const PRODUCTS: Rules<RegExp> = [
  ["Firewall", /\b(?:fortigate|pfsense|opnsense|pan-os|sonicwall|watchguard|adaptive security appliance)\b/i],
  ["Load Balancer", /\b(?:big-ip|netscaler|loadmaster)\b/i],
  ["Printer", /\b(?:printer|laserjet|officejet|jetdirect|imagerunner|bizhub|lexmark|kyocera|xerox|ricoh)\b/i],
  ["Access Point", /\b(?:access point|aironet|unifi ap|uap-\w+)\b/i],
  ["Phone", /\b(?:ip phone|yealink|polycom|snom)\b/i],
  ["Storage", /\b(?:synology|diskstation|qnap|truenas|netapp)\b/i],
  ["IOT", /\b(?:ip camera|network camera|hikvision|dahua|tasmota|shelly|smart-ups|simatic)\b/i],
  ["Server", /\b(?:idrac|ilo ?\d|esxi|proxmox|windows server)\b/i],
  ["Switch", /\b(?:catalyst|procurve|(?:ethernet|managed|smart|gigabit) switch)\b/i],
  ["Router", /\b(?:routeros|rosssh|openwrt|edgeos|vyos|fritz!box|router)\b/i],
];
const SYSTEMS: Rules<RegExp> = [["Server", /\b(?:linux|ubuntu|debian|freebsd|openbsd|sunos|aix)\b/i]];
const PORTS: Rules<readonly number[]> = [
  ["Printer", [515, 9100]],
  ["IOT", [102, 502, 554, 44_818]],
  ["Server", [25, 88, 389, 1433, 3306, 5432]],
  ["Mobile", [62_078]],
  ["Desktop", [3389]],
];
const LAYERS = { link: 2, network: 4, application: 64 };

function* textsOf({ system, ports }: Evidence): Generator<[where: string, text: string | undefined]> {
  yield ["sysDescr", system?.sys_descr];
  for (const { port, banner, http_title, http_server, certificate } of ports) {
    yield [`the banner on port ${port}`, banner];
    yield [`the page title on port ${port}`, http_title];
    yield [`the web server on port ${port}`, http_server];
    yield [`the certificate on port ${port}`, certificate?.subject];
  }
}

function byText(rules: Rules<RegExp>, evidence: Evidence): Class | undefined {
  for (const [where, text = ""] of textsOf(evidence)) {
    for (const [type, pattern] of rules) {
      const [word] = pattern.exec(text) ?? [];
      if (word !== undefined) return { type, reason: `${where} says "${word}"` };
    }
  }
  return undefined;
}

function byProfile({ system }: Evidence): Class | undefined {
  if (system?.type === undefined) return undefined;
  return { type: system.type, reason: `SNMP matches the profile ${system.profile ?? "of such a device"}` };
}

function byPort({ ports }: Evidence): Class | undefined {
  for (const [type, telling] of PORTS) {
    const open = ports.find(({ port }) => telling.includes(port));
    if (open) return { type, reason: `port ${open.port} is open` };
  }
  return undefined;
}

function byLayers({ system }: Evidence): Class | undefined {
  const layers = system?.sys_services ?? 0;
  if (layers & LAYERS.application) return undefined;
  if (layers & LAYERS.link && system?.bridge_mac) return { type: "Switch", reason: "SNMP shows a bridge" };
  if (layers & LAYERS.network) return { type: "Router", reason: "sysServices says that it routes" };
  return layers & LAYERS.link ? { type: "Switch", reason: "sysServices says that it bridges" } : undefined;
}

/** What Proxmox VE says unasked. Its Mail Gateway has the same port, and its Backup Server the same maker. */
const PVE = /\bProxmox Virtual Environment\b|\bPVE Cluster (?:Node|Manager CA)\b|^pve-api-daemon\b/;

export function proxmoxSign(ports: readonly OpenPort[]): Class | undefined {
  return byText([["Hypervisor", PVE]], { ports });
}

/** The strongest evidence decides. Undefined if there is none: a guess would only have to be corrected. */
export function classify(evidence: Evidence): Class | undefined {
  const profiled = byProfile(evidence);
  // Most appliances run Linux, so to be a server is what is left when no product is named.
  if (profiled && profiled.type !== "Server") return profiled;
  return (
    proxmoxSign(evidence.ports) ??
    byText(PRODUCTS, evidence) ??
    profiled ??
    byLayers(evidence) ??
    classOfMac(evidence.mac, evidence.macVendor) ??
    // Prometheus's node exporter has a printer's port, so the name of a system comes first.
    byText(SYSTEMS, evidence) ??
    byPort(evidence)
  );
}
