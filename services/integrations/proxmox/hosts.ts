import { z } from "zod";
import { percentOf, type Found, type Listing, type Listings } from "../virtualization/picture.ts";
import { lenient, line, list, name, number, share, truth } from "./answers.ts";
import type { Api } from "./api.ts";
import { mapCalls } from "./batches.ts";
import { readDisks } from "./disks.ts";
import type { Occasion } from "./occasion.ts";
import type { Node } from "./survey.ts";
import { loadOf } from "./usage.ts";
import { readZfs } from "./zfs.ts";

const MAX_NETWORKS = 4096;
/** Since version 8, a node lists only the bridges on which the token has a privilege below this path. */
const BRIDGES = "/sdn/zones/localnetwork";

const nodeStatus = z.object({
  ...{ pveversion: line, kversion: line, wait: share },
  loadavg: lenient(z.array(number)),
  cpuinfo: lenient(z.object({ model: line })),
  swap: lenient(z.object({ used: number, total: number })),
});

const networks = z
  .array(
    z.object({
      iface: name,
      ...{
        type: line,
        active: truth,
        cidr: line,
        cidr6: line,
        gateway: line,
        gateway6: line,
        comments: line,
      },
      ...{ bridge_ports: list, slaves: list, ovs_ports: list, ovs_bonds: list },
      ...{ "vlan-id": number, ovs_tag: number, mtu: number },
    }),
  )
  .max(MAX_NETWORKS);

async function readNetworks(api: Api, host: string): Promise<Found<"network">[] | undefined> {
  return (await api.read(`/nodes/${host}/network`, networks))?.map((each) => {
    const inName = /\.(\d{1,4})$/.exec(each.iface)?.[1];
    return {
      key: `${host}/${each.iface}`,
      name: each.iface,
      host,
      type: each.type,
      is_active: each.active ?? false,
      addresses: [each.cidr, each.cidr6].filter((cidr) => cidr !== undefined),
      gateway: each.gateway ?? each.gateway6 ?? null,
      ports: [...each.bridge_ports, ...each.slaves, ...each.ovs_ports, ...each.ovs_bonds].filter(
        (port) => port !== "none",
      ),
      vlan: each["vlan-id"] ?? each.ovs_tag ?? (inName === undefined ? null : Number(inName)),
      mtu: each.mtu ?? null,
      comment: each.comments ?? null,
    };
  });
}

function isBridge({ type }: Pick<Found<"network">, "type">): boolean {
  return type === "bridge" || type === "OVSBridge";
}

type Visit = Readonly<{
  host: Found<"host">;
  network?: Found<"network">[] | undefined;
  disk?: Found<"disk">[] | undefined;
  pool?: Found<"pool">[] | undefined;
}>;

async function visit({ api, survey, known, isDue }: Occasion, node: Node): Promise<Visit> {
  const isUp = node.state !== "offline";
  const host: Found<"host"> = {
    key: node.name,
    name: node.name,
    status: node.state,
    ip: node.ip,
    ...loadOf(node, isUp),
    ...{ io_wait_percent: null, load_average: null, swap_percent: null },
  };
  if (!isUp) return { host };

  const status = await api.read(`/nodes/${node.name}/status`, nodeStatus, {
    needs: ["Sys.Audit", `/nodes/${node.name}`],
  });
  const pool = await readZfs(api, node.name);
  const before = known?.host.find(({ key }) => key === node.name);
  const wantsDetails = isDue(before?.details_at) || before?.status !== node.state;
  const network = wantsDetails ? await readNetworks(api, node.name) : undefined;
  const disks = wantsDetails ? await readDisks(api, node.name) : undefined;
  return {
    host: {
      ...host,
      version: status?.pveversion?.split("/")[1],
      kernel: status?.kversion?.split(" ")[1],
      cpu_model: status?.cpuinfo?.model,
      io_wait_percent: status?.wait ?? null,
      load_average: status?.loadavg?.[0] ?? null,
      swap_percent: percentOf(status?.swap?.used, status?.swap?.total) ?? null,
      ...(wantsDetails && { details_at: network && disks?.isWhole ? survey.at : null }),
    },
    network,
    disk: disks?.found,
    pool,
  };
}

export async function readHosts(
  occasion: Occasion,
): Promise<Pick<Listings, "host" | "network" | "disk" | "pool">> {
  const { api, survey } = occasion;
  const visits = await mapCalls(survey.nodes, (node) => visit(occasion, node));
  const listing = <Kind extends "network" | "disk" | "pool">(kind: Kind): Listing<Kind> => ({
    found: visits.flatMap((each) => (each[kind] ?? []) as Found<Kind>[]),
    isGone: ({ host }) => visits.some((each) => each.host.name === host && each[kind] !== undefined),
  });

  const network = listing("network");
  const isHidden = (bridge: string): boolean =>
    parseInt(survey.version ?? "") >= 8 &&
    ["SDN.Audit", "SDN.Use"].every((privilege) => api.has([privilege, `${BRIDGES}/${bridge}`]) === false);
  // Between details, the problem stands or falls with what the last of them showed.
  const stored = occasion.known?.network ?? [];
  const lastRead = stored.reduce((last, { read_at }) => (read_at > last ? read_at : last), "");
  const shown =
    network.found.length > 0 ? network.found : stored.filter(({ read_at }) => read_at === lastRead);
  if (isHidden("*") && shown.length > 0 && !shown.some(isBridge)) api.lacks(["SDN.Audit", BRIDGES]);
  return {
    host: { found: visits.map(({ host }) => host), isGone: () => survey.isCurrent },
    network: { ...network, isGone: (row) => network.isGone(row) && !(isBridge(row) && isHidden(row.name)) },
    disk: listing("disk"),
    pool: listing("pool"),
  };
}
