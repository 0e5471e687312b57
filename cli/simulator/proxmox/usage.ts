import { sum } from "../../../shared/collections.ts";
import { GIB, type PveCluster, type SimulatedGuest, type SimulatedNode } from "./cluster.ts";

// Loads are functions of the clock, so an idle cluster costs nothing.

const SWELL_S = 97;
const RIPPLE_S = 11;

function swing(seconds: number, seed: number): number {
  return 1 + 0.35 * Math.sin(seconds / SWELL_S + seed) + 0.15 * Math.sin(seconds / RIPPLE_S + 2 * seed);
}

/** The integral of `swing`, so that a counter never falls. */
function swept(seconds: number, seed: number): number {
  const at = (time: number): number =>
    time -
    0.35 * SWELL_S * Math.cos(time / SWELL_S + seed) -
    0.15 * RIPPLE_S * Math.cos(time / RIPPLE_S + 2 * seed);
  return at(seconds) - at(0);
}

type Usage = Record<"uptime" | "cpu" | "maxcpu" | "mem" | "maxmem" | "disk" | "maxdisk", number>;

export function guestUsage(cluster: PveCluster, guest: SimulatedGuest): Usage & Record<string, number> {
  const { vmid, busy } = guest;
  const isUp = guest.status !== "stopped";
  const uptime = isUp ? Math.floor((cluster.now() - guest.startedMs) / 1000) : 0;
  const counter = (perSecond: number, seed: number): number =>
    Math.round(perSecond * busy * swept(uptime, vmid + seed));
  return {
    uptime,
    cpu: isUp ? Math.min(1, busy * swing(uptime, vmid)) : 0,
    maxcpu: guest.cpus,
    mem: isUp ? Math.round(guest.memory * Math.min(0.96, 0.3 + busy + 0.05 * swing(uptime / 7, vmid))) : 0,
    maxmem: guest.memory,
    disk: isUp && guest.type === "lxc" ? Math.round(guest.disk * (0.2 + (vmid % 5) / 10)) : 0,
    maxdisk: guest.disk,
    ...{
      netin: counter(9e6, 0),
      netout: counter(14e6, 1),
      diskread: counter(6e6, 2),
      diskwrite: counter(11e6, 3),
    },
  };
}

export function nodeUsage(cluster: PveCluster, node: SimulatedNode): Usage {
  const guests = cluster.guests
    .filter((each) => each.node === node.name)
    .map((each) => guestUsage(cluster, each));
  return {
    uptime: 47 * 86_400 + Math.floor(cluster.now() / 1000),
    cpu: Math.min(1, 0.02 + sum(guests.map(({ cpu, maxcpu }) => cpu * maxcpu)) / node.cpus),
    maxcpu: node.cpus,
    mem: Math.min(node.memory, 18 * GIB + sum(guests.map(({ mem }) => mem))),
    maxmem: node.memory,
    disk: 14 * GIB,
    maxdisk: 96 * GIB,
  };
}
