import snmp, { type Varbind } from "net-snmp";
import type { Port } from "../../simulator/port.ts";
import { GEAR, PREFIX, type GearName } from "../network/gear.ts";
import type { Network } from "../network/network.ts";
import type { Collectors } from "./collectors.ts";
import { ipfixExporter, sflowExporter, type Exporter } from "./exporters.ts";
import { chatter, linkLine, type Line } from "./messages.ts";
import { changesBetween, wholeTable } from "./routes.ts";

export const EXPORTERS = ["hq-router", "hq-core-1"] as const satisfies GearName[];

const [LINK_DOWN, LINK_UP] = ["1.3.6.1.6.3.1.1.5.3", "1.3.6.1.6.3.1.1.5.4"];
const IF_ENTRY = "1.3.6.1.2.1.2.2.1";

export function addressOf(name: GearName): string {
  return `${PREFIX}.${GEAR[name].host}`;
}

function variablesOf({ ifIndex, name, up }: Port): Varbind[] {
  const { Integer, OctetString } = snmp.ObjectType;
  return [
    { oid: `${IF_ENTRY}.1.${ifIndex}`, type: Integer, value: ifIndex },
    { oid: `${IF_ENTRY}.2.${ifIndex}`, type: OctetString, value: name },
    { oid: `${IF_ENTRY}.7.${ifIndex}`, type: Integer, value: 1 },
    { oid: `${IF_ENTRY}.8.${ifIndex}`, type: Integer, value: up ? 1 : 2 },
  ];
}

/** What the head office's devices send by themselves: flows, syslog, routes, and a trap for each link that changes. */
export class Reporter {
  readonly #network: Network;
  readonly #collectors: Collectors;
  readonly #exporters: Readonly<Record<(typeof EXPORTERS)[number], Exporter>>;
  readonly #wasUp = new Map<Port, boolean>();
  #reportedMs = 0;

  constructor(network: Network, collectors: Collectors) {
    this.#network = network;
    this.#collectors = collectors;
    this.#exporters = {
      "hq-router": ipfixExporter(network.gear["hq-router"]),
      "hq-core-1": sflowExporter(network.gear["hq-core-1"], addressOf("hq-core-1")),
    };
  }

  /** To be called once a second. */
  report(ms: number): void {
    for (const name of EXPORTERS)
      for (const datagram of this.#exporters[name](ms))
        this.#collectors.send("flows", addressOf(name), datagram);
    for (const line of chatter()) this.#log(line);
    for (const name of Object.keys(GEAR) as GearName[]) this.#reportLinks(name);
    const changes = changesBetween(this.#reportedMs, ms);
    this.#collectors.monitor(addressOf("hq-router"), () => wholeTable("hq-router"), changes);
    this.#reportedMs = ms;
  }

  #log([from, text]: Line): void {
    if (!this.#network.gear[from].faults.silent) this.#collectors.send("syslog", addressOf(from), text);
  }

  #reportLinks(name: GearName): void {
    const { ports, faults, state } = this.#network.gear[name];
    for (const port of ports) {
      const hasChanged = this.#wasUp.get(port) === !port.up;
      this.#wasUp.set(port, port.up);
      // A switch without power says nothing. Its neighbour tells of it.
      if (!hasChanged || faults.silent) continue;
      this.#collectors.trap(
        addressOf(name),
        state.community,
        port.up ? LINK_UP : LINK_DOWN,
        variablesOf(port),
      );
      this.#log(linkLine(name, port));
    }
  }
}
