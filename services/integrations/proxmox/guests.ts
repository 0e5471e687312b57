import { z } from "zod";
import type { Found, Listing, Row } from "../virtualization/picture.ts";
import { isSuccessor } from "../virtualization/recognise.ts";
import type { Failure, Need } from "./api.ts";
import { mapCalls } from "./batches.ts";
import { agentInterfaces, containerInterfaces, guestConfig, reportedAddresses } from "./guest-config.ts";
import { onlineNodes, type Occasion } from "./occasion.ts";
import type { GuestEntry } from "./survey.ts";
import { loadOf } from "./usage.ts";

type Guest = Found<"guest">;
type Known = Row<"guest"> | undefined;

/** The others have their turn in the next readings. */
const MAX_DETAILED_GUESTS = 500;
const DETAILS_BUDGET_MS = 60_000;
/** A guest gets its address and starts its agent some time after it is switched on. */
const BOOT_SECONDS = 300;

/** QEMU's own states show through. */
const STATES: readonly (readonly [RegExp, NonNullable<Guest["status"]>])[] = [
  [/^running$|migrate$|^(save|restore)-vm$/, "running"],
  [/^(stopped|shutdown)$/, "stopped"],
  [/^(paused|suspended|prelaunch)$/, "paused"],
  [/error$|panicked$|^watchdog$/, "failed"],
];

function guestOf(entry: GuestEntry, isHostOnline: boolean): Guest {
  // For some minutes after a node has died, PVE repeats the last that it heard of its guests.
  const status =
    (isHostOnline && STATES.find(([pattern]) => pattern.test(entry.status ?? ""))?.[1]) || "unknown";
  const isUp = status !== "stopped" && status !== "unknown";
  const { uptime, netin = 0, netout = 0, diskread = 0, diskwrite = 0 } = entry;
  return {
    key: entry.vmid,
    vmid: entry.vmid,
    type: entry.type === "qemu" ? "vm" : "container",
    name: entry.name,
    host: entry.node,
    status,
    is_template: entry.template,
    pool: entry.pool ?? null,
    tags: entry.tags,
    ha_state: entry.hastate ?? null,
    lock: entry.lock ?? null,
    ...loadOf(entry, isUp),
    counters: isUp && uptime ? { uptime, in: netin, out: netout, read: diskread, write: diskwrite } : null,
  };
}

/** Any of these may mean that it has been set up anew. */
function hasChanged(known: Known, guest: Guest): boolean {
  if (!known) return true;
  const differs = (["type", "name", "host", "status", "is_template", "disk_total_bytes"] as const).some(
    (field) => guest[field] !== undefined && guest[field] !== known[field],
  );
  return differs || (guest.uptime_seconds ?? Infinity) < (known.uptime_seconds ?? 0);
}

/** It has moved, stopped or gone since the list was read. The next list will say which. */
function isOvertaken({ failure, message }: Failure): boolean {
  return failure === "refused" && /does not exist|not running/.test(message);
}

function pathOf({ host, type, vmid }: Guest): string {
  return `/nodes/${host}/${type === "vm" ? "qemu" : "lxc"}/${vmid}`;
}

async function askAddresses(
  { api, survey }: Occasion,
  guest: Guest,
  macs: readonly string[],
): Promise<Partial<Guest>> {
  const agentPrivilege = parseInt(survey.version ?? "") < 9 ? "VM.Monitor" : "VM.GuestAgent.Audit";
  const needs: Need = [guest.type === "vm" ? agentPrivilege : "VM.Audit", `/vms/${guest.vmid}`];
  // 500 is an agent that is not running, and 501 a version that cannot list a container's interfaces.
  const expected = ({ failure, status }: Failure): boolean => status === 500 || failure === "absent";
  const outcome = await (guest.type === "vm"
    ? api.attempt(`${pathOf(guest)}/agent/network-get-interfaces`, agentInterfaces, {
        needs,
        // What an agent answers is up to whoever runs the guest.
        expected: (failure) => expected(failure) || failure.failure === "malformed",
      })
    : api.attempt(`${pathOf(guest)}/interfaces`, containerInterfaces, { needs, expected }));
  if (outcome.failure && !expected(outcome) && outcome.failure !== "malformed") return {};
  return {
    reported_addresses: outcome.failure ? [] : reportedAddresses(outcome.data, macs),
    reported_at: survey.at,
  };
}

type Errand = Readonly<{ guest: Guest; known: Known; config: boolean; addresses: boolean }>;

function errandOf({ isDue, asksAgents }: Occasion, guest: Guest, known: Known): Errand {
  const config = hasChanged(known, guest) || isDue(known?.details_at);
  const isBooting = (guest.uptime_seconds ?? Infinity) < BOOT_SECONDS;
  const canTell =
    guest.status === "running" && (guest.type === "container" || (asksAgents && known?.has_agent !== false));
  return { guest, known, config, addresses: canTell && (isBooting || isDue(known?.reported_at)) };
}

async function withDetails(occasion: Occasion, errand: Errand): Promise<Guest> {
  const { api, survey } = occasion;
  let { guest, known } = errand;
  if (errand.config) {
    const needs: Need = ["VM.Audit", `/vms/${guest.vmid}`];
    // Without `current`, a VM's has the changes that wait for its next start.
    const config = await api.read(`${pathOf(guest)}/config?current=1`, guestConfig, {
      needs,
      expected: isOvertaken,
    });
    if (!config) return { ...guest, details_at: null };
    guest = { ...guest, ...config, name: config.name ?? guest.name, details_at: survey.at };
    if (known && isSuccessor(known, guest)) known = undefined;
  }
  if (guest.status !== "running") return guest;
  if (guest.type === "vm" && !(occasion.asksAgents && (guest.has_agent ?? known?.has_agent)))
    return { ...guest, reported_addresses: [] };
  return {
    ...guest,
    reported_at: null,
    ...(await askAddresses(occasion, guest, guest.macs ?? known?.macs ?? [])),
  };
}

/** A list leaves out what the token may not see. Whether a number is free, PVE tells anyone. */
async function isDestroyed({ api }: Occasion, vmid: string): Promise<boolean> {
  const need: Need = ["VM.Audit", `/vms/${vmid}`];
  const outcome = await api.attempt(`/cluster/nextid?vmid=${vmid}`, z.unknown(), {
    expected: ({ failure, status }) => status === 400 || failure === "absent",
  });
  if (outcome.failure === "absent") return api.wouldList(need);
  if (outcome.failure && outcome.status === 400 && api.has(["VM.Audit", "/vms/*"]) !== false) api.lacks(need);
  return !outcome.failure;
}

export async function readGuests(occasion: Occasion): Promise<Listing<"guest">> {
  const { api, survey, known } = occasion;
  if (api.has(["VM.Audit", "/vms/*"]) === false) api.lacks(["VM.Audit", "/vms"]);
  const online = onlineNodes(survey);
  const before = new Map(known?.guest.map((row) => [row.key, row]));
  const found = new Map(
    survey.guests.map((entry) => [entry.vmid, guestOf(entry, online.includes(entry.node))]),
  );

  const ageOf = (errand: Errand): string =>
    hasChanged(errand.known, errand.guest) ? "" : `${errand.config ? 0 : 1}${errand.known?.details_at ?? ""}`;
  const errands = [...found.values()]
    .filter(({ host }) => online.includes(host))
    .map((guest) => errandOf(occasion, guest, before.get(guest.key)))
    .filter(({ config, addresses }) => config || addresses)
    .sort((a, b) => ageOf(a).localeCompare(ageOf(b)));
  const deadline = performance.now() + DETAILS_BUDGET_MS;
  let left = MAX_DETAILED_GUESTS;
  await mapCalls(errands, async (errand) => {
    const { guest } = errand;
    if (left-- > 0 && performance.now() < deadline) found.set(guest.key, await withDetails(occasion, errand));
    else if (hasChanged(errand.known, guest)) found.set(guest.key, { ...guest, details_at: null });
  });

  const missing = survey.isCurrent ? [...before.keys()].filter((key) => !found.has(key)) : [];
  // At random, or those that are only hidden would keep the others from their turn.
  const asked = missing
    .map((key) => ({ key, lot: Math.random() }))
    .sort((a, b) => a.lot - b.lot)
    .slice(0, MAX_DETAILED_GUESTS);
  const gone = new Set(
    await mapCalls(asked, async ({ key }) => ((await isDestroyed(occasion, key)) ? key : undefined)),
  );
  return { found: [...found.values()], isGone: ({ key }) => gone.has(key) };
}
