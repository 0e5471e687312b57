import { Refusal, type Asking, type Route } from "./asking.ts";
import { guestUsage, nodeUsage } from "./usage.ts";

const TOP_PATHS = ["/", "/access", "/access/groups", "/nodes", "/pool", "/sdn", "/storage", "/vms"];

/** It leaves out, without a word, what the token may not see. */
function resources(asking: Asking): object[] {
  const { cluster } = asking;
  const guests = cluster.guests
    .filter(({ vmid }) => asking.may(`/vms/${vmid}`, "VM.Audit"))
    .map((guest) => {
      const { type, vmid, node, name, status, tags, pool } = guest;
      return {
        ...{ id: `${type}/${vmid}`, type, vmid, node, tags, status: "unknown" },
        ...(asking.sees(cluster.node(node)) && {
          name,
          status,
          template: Number(guest.template ?? 0),
          ...guestUsage(cluster, guest),
        }),
        ...(pool !== undefined && asking.may(`/pool/${pool}`, "Pool.Audit") && { pool }),
        ...(guest.ha && { hastate: "started" }),
      };
    });
  const nodes = cluster.nodes.map((node) => ({
    ...{
      id: `node/${node.name}`,
      type: "node",
      node: node.name,
      status: asking.sees(node) ? "online" : "offline",
    },
    ...(asking.sees(node) &&
      asking.may(`/nodes/${node.name}`, "Sys.Audit") && { level: "", ...nodeUsage(cluster, node) }),
  }));
  const storage = cluster.storage
    .filter(({ name }) => asking.may(`/storage/${name}`, "Datastore.Audit"))
    .flatMap(({ name, type, content, shared, total, used, failingOn }) =>
      cluster.nodes.map((node) => ({
        ...{ id: `storage/${node.name}/${name}`, type: "storage", storage: name, node: node.name },
        ...{ plugintype: type, content, shared: Number(shared ?? 0), status: "unknown" },
        ...(asking.sees(node) &&
          !failingOn?.includes(node.name) && { status: "available", disk: used, maxdisk: total }),
      })),
    );
  const zones = cluster.nodes.map(({ name }) => ({
    id: `sdn/${name}/localnetwork`,
    type: "sdn",
    sdn: "localnetwork",
    node: name,
    status: "ok",
  }));
  return [...guests, ...nodes, ...storage, ...(cluster.major >= 8 ? zones : [])];
}

function status(asking: Asking): object[] {
  asking.require("/", "Sys.Audit");
  const { cluster, via } = asking;
  const nodes = cluster.nodes.map((node, index) => ({
    ...{ type: "node", id: `node/${node.name}`, name: node.name, level: "", ip: node.ip },
    ...{
      nodeid: cluster.name === undefined ? 0 : index + 1,
      local: Number(node === via),
      online: Number(asking.sees(node)),
    },
  }));
  if (cluster.name === undefined) return nodes;
  const quorate = Number(2 * nodes.filter(({ online }) => online).length > nodes.length);
  return [
    {
      type: "cluster",
      id: "cluster",
      name: cluster.name,
      nodes: nodes.length,
      version: nodes.length,
      quorate,
    },
    ...nodes,
  ];
}

function permissions({ cluster, query }: Asking): object {
  const asked = query.get("path");
  const paths =
    asked === null
      ? [...TOP_PATHS, ...Object.keys(cluster.acl)].filter((path) => cluster.privileges(path).length > 0)
      : [asked];
  return Object.fromEntries(
    paths.map((path) => [path, Object.fromEntries(cluster.privileges(path).map((name) => [name, 1]))]),
  );
}

function nextId({ cluster, query }: Asking): string {
  const vmid = query.get("vmid") ?? String(Math.max(99, ...cluster.guests.map((each) => each.vmid)) + 1);
  if (cluster.guests.some((each) => String(each.vmid) === vmid))
    throw new Refusal(400, "Parameter verification failed.", { vmid: `VM ${vmid} already exists` });
  return vmid;
}

export const CLUSTER_ROUTES: readonly Route[] = [
  [
    /^\/version$/,
    ({ cluster: { version } }) => ({ version, release: /^\d+\.\d+/.exec(version)?.[0], repoid: "d0fde103" }),
  ],
  [/^\/access\/permissions$/, permissions],
  [/^\/cluster\/resources$/, resources],
  [/^\/cluster\/status$/, status],
  [/^\/cluster\/nextid$/, nextId],
];
