import { range } from "../../../shared/collections.ts";
import type { Neighbor } from "../../simulator/switch.ts";
import type { GearName, Socket } from "./gear.ts";

/** Something that is plugged into an access port. Its MAC starts as its maker's do. */
export type Attached = Readonly<{
  mac: string;
  at: Socket;
  vlan: number;
  ip?: string;
  /** What it says of itself over LLDP. */
  lldp?: Readonly<{ name: string; is: NonNullable<Neighbor["capabilities"]> }>;
}>;

const MAKERS = {
  apple: "3c:22:fb",
  axis: "ac:cc:8e",
  dell: "f8:bc:12",
  raspberry: "b8:27:eb",
  ubiquiti: "24:5a:4c",
  yealink: "80:5e:c0",
  zebra: "00:07:4d",
};
const VLANS = { staff: 10, voice: 20, things: 30 };

type Kind = Readonly<{ maker: keyof typeof MAKERS; vlan: number; lldp?: Attached["lldp"] }>;

const DESK: Kind = { maker: "dell", vlan: VLANS.staff, lldp: { name: "desk", is: ["station"] } };
const PHONE: Kind = { maker: "yealink", vlan: VLANS.voice, lldp: { name: "phone", is: ["bridge", "phone"] } };
const WIFI: Kind = { maker: "ubiquiti", vlan: VLANS.things, lldp: { name: "wifi", is: ["access_point"] } };
const CAMERA: Kind = { maker: "axis", vlan: VLANS.things };
const SCANNER: Kind = { maker: "zebra", vlan: VLANS.things };

const ROWS: readonly (readonly [Kind, GearName, firstPort: number, count: number])[] = [
  [DESK, "floor-1", 1, 6],
  [PHONE, "floor-1", 9, 4],
  [WIFI, "floor-1", 20, 1],
  [DESK, "floor-2", 1, 5],
  [PHONE, "floor-2", 9, 2],
  [WIFI, "floor-2", 20, 1],
  [CAMERA, "warehouse", 1, 3],
  [SCANNER, "loading-dock", 1, 2],
  [SCANNER, "packing", 1, 3],
];

/** A VM without a guest agent, so only the router's ARP table has its address. */
export const DOOR_CONTROL: Attached = {
  mac: "bc:24:11:40:30:04",
  at: ["warehouse", 12],
  vlan: VLANS.things,
  ip: "127.40.30.204",
};

export const ATTACHED: readonly Attached[] = [
  ...ROWS.flatMap(([kind, gear, first, count]) =>
    range(count).map((at) => ({ ...kind, at: [gear, first + at] as const })),
  ).map(({ maker, vlan, lldp, at }, index): Attached => ({
    mac: `${MAKERS[maker]}:40:${vlan}:${(index + 16).toString(16)}`,
    at,
    vlan,
    ip: `127.40.${vlan}.${index + 101}`,
    lldp: lldp && {
      ...lldp,
      name: `${lldp.name}-${at[0].replace("floor-", "")}${String(at[1]).padStart(2, "0")}`,
    },
  })),
  DOOR_CONTROL,
  // Nobody knows who plugged it in, and it has asked for no address.
  { mac: `${MAKERS.raspberry}:40:10:99`, at: ["floor-2", 17], vlan: VLANS.staff },
];

/** It is carried from a desk to two meeting rooms, and back. */
export const LAPTOP: Omit<Attached, "at"> = {
  mac: `${MAKERS.apple}:40:10:07`,
  vlan: VLANS.staff,
  ip: "127.40.10.77",
  lldp: { name: "ada-laptop", is: ["station"] },
};
export const LAPTOP_ROUND: readonly Socket[] = [
  ["floor-1", 7],
  ["floor-1", 15],
  ["floor-2", 15],
];
