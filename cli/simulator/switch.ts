import { hash } from "node:crypto";
import { getOrAdd, range } from "../../shared/collections.ts";
import type { ObservedNeighbor } from "../../shared/contracts/observations.ts";
import { DEFAULT_COMMUNITY, type Device, type Faults } from "./device.ts";
import { FAMILIES, type Family, type FamilyName } from "./families.ts";
import { Mib, type Typed } from "./mib.ts";
import { bridgeColumns, networkColumns } from "./network-tables.ts";
import { Port, type PortSpec, type Rates } from "./port.ts";
import { systemColumns } from "./system-tables.ts";

// `port` is always a port's number, from 1, and never its ifIndex.

export type Neighbor = Readonly<{
  port: number;
  /** `lldp` unless set. */
  protocol?: ObservedNeighbor["protocol"];
  /** A MAC, or any text. CDP sends `name` instead. */
  chassisId: string;
  portId: string;
  name: string;
  description?: string;
  platform?: string;
  address?: string;
  /** A bridge unless set. */
  capabilities?: ObservedNeighbor["capabilities"];
}>;
export type OwnAddress = Readonly<{ ip: string; port?: number }>;
/** An IPv6 address makes it a neighbour-discovery entry. */
export type ArpEntry = Readonly<{ ip: string; mac: string; port?: number }>;
export type FdbEntry = Readonly<{ mac: string; port: number; vlan?: number }>;

/** What `change` can change. */
export type SwitchState = Readonly<{
  name: string;
  community: string;
  serial: string;
  model: string;
  location: string | Buffer;
  /** Its chassis id and bridge address. Both it and `serial` follow from the first `name` unless set. */
  mac: string;
  cpuPercent: number;
  memoryPercent: number;
  addresses: readonly OwnAddress[];
  neighbors: readonly Neighbor[];
  arp: readonly ArpEntry[];
  fdb: readonly FdbEntry[];
  /** More objects, by OID, outside the columns that it has anyway. */
  extra: Readonly<Record<string, Typed>>;
}>;

export type SwitchSpec = Partial<SwitchState> &
  Readonly<{
    name: string;
    family?: FamilyName | Family;
    /** How many, or each one. 8 unless set. */
    ports?: number | readonly PortSpec[];
    /** For the ports that have none of their own. */
    rates?: Rates;
    uptimeSeconds?: number;
    faults?: Faults;
    /** The clock of its counters and uptime, in milliseconds. */
    now?: () => number;
  }>;

const DAY_SECONDS = 86_400;

function macPlus(mac: string, offset: number): string {
  const digits = (parseInt(mac.replaceAll(":", ""), 16) + offset).toString(16).padStart(12, "0");
  return digits.replace(/..(?!$)/g, "$&:");
}

/** A switch, router or server that is built in code, and can be changed while it is served. */
export class Switch implements Device {
  faults: Faults;
  readonly served = { requests: 0, variables: 0 };
  readonly family: Family;
  readonly ports: readonly Port[];

  readonly #now: () => number;
  /** By community. They are built at the first request after a change. */
  readonly #mibs = new Map<string, Mib>();
  #state: SwitchState;
  #bootedAt: number;

  constructor(spec: SwitchSpec) {
    const { family = "generic", ports = 8, rates, uptimeSeconds, faults, now = Date.now, ...state } = spec;
    const digest = hash("sha256", spec.name);
    this.faults = faults ?? {};
    this.family = typeof family === "string" ? FAMILIES[family] : family;
    this.#now = now;
    this.#bootedAt = now() - (uptimeSeconds ?? DAY_SECONDS) * 1000;
    this.#state = {
      community: DEFAULT_COMMUNITY,
      serial: `SIM${digest.slice(0, 10).toUpperCase()}`,
      model: this.family.model,
      location: "",
      // Not locally administered, as a real device's is not. The last byte is left for its ports.
      mac: macPlus(`${(parseInt(digest.slice(0, 2), 16) & 0xfc).toString(16)}${digest.slice(2, 10)}00`, 0),
      cpuPercent: 10,
      memoryPercent: 40,
      addresses: [],
      neighbors: [],
      arp: [],
      fdb: [],
      extra: {},
      ...state,
    };
    const specs = typeof ports === "number" ? range(ports).map((): PortSpec => ({})) : ports;
    this.ports = specs.map((port, at) => {
      const [name, mac] = [this.family.portName(at + 1), macPlus(this.#state.mac, at + 1)];
      return new Port(at + 1, { name, mac, ifIndex: this.family.firstIfIndex + at, rates, ...port }, now);
    });
  }

  get state(): SwitchState {
    return this.#state;
  }

  /** sysUpTime, which rolls over after 497 days. */
  get uptimeTicks(): number {
    return Math.floor((this.#now() - this.#bootedAt) / 10) % 2 ** 32;
  }

  port(number: number): Port {
    const port = this.ports[number - 1];
    if (!port) throw new Error(`${this.#state.name} has ports 1 to ${this.ports.length}, and no ${number}`);
    return port;
  }

  change(changes: Partial<SwitchState>): void {
    this.#state = { ...this.#state, ...changes };
    this.#mibs.clear();
  }

  setUptime(seconds: number): void {
    this.#bootedAt = this.#now() - seconds * 1000;
  }

  /** With `announce`, ifCounterDiscontinuityTime tells of it. */
  clearCounters({ announce = false } = {}): void {
    for (const port of this.ports) {
      port.clearCounters();
      if (announce) port.discontinuityTicks = this.uptimeTicks;
    }
  }

  reboot(): void {
    this.setUptime(0);
    this.clearCounters({ announce: true });
  }

  renumber(ifIndexOf: (port: Port) => number): void {
    for (const port of this.ports) port.ifIndex = ifIndexOf(port);
    this.#mibs.clear();
  }

  /** How another device sees this one's port `from` on its own port `to`. */
  asNeighbor(from: number, to: number, protocol: Neighbor["protocol"] = "lldp"): Neighbor {
    const { name, mac, model, addresses } = this.#state;
    const facts = { description: this.family.sysDescr, platform: model, address: addresses[0]?.ip };
    return { port: to, protocol, chassisId: mac, portId: this.port(from).name, name, ...facts };
  }

  mibFor(community: string): Mib | undefined {
    const { community: own, fdb } = this.#state;
    if (community === own) {
      const build = (): Mib =>
        new Mib([systemColumns(this), networkColumns(this), bridgeColumns(this)].flat());
      return getOrAdd(this.#mibs, own, build);
    }
    if (this.family.bridge !== "per_vlan") return undefined;
    const vlan = [1, ...fdb.map((entry) => entry.vlan ?? 1)].find((id) => community === `${own}@${id}`);
    if (vlan === undefined) return undefined;
    return getOrAdd(this.#mibs, community, () => new Mib(bridgeColumns(this, vlan)));
  }
}

/** Makes two devices each other's neighbours. */
export function cable(
  a: Switch,
  aPort: number,
  b: Switch,
  bPort: number,
  protocol?: Neighbor["protocol"],
): void {
  a.change({ neighbors: [...a.state.neighbors, b.asNeighbor(bPort, aPort, protocol)] });
  b.change({ neighbors: [...b.state.neighbors, a.asNeighbor(aPort, bPort, protocol)] });
}
