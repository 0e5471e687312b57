import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:https";
import type { AddressInfo } from "node:net";
import { createIdentity } from "../../cli/demo/servers/authority.ts";
import { servePve, type PveRequest } from "../../cli/simulator/proxmox/api.ts";
import { PveCluster, type Options } from "../../cli/simulator/proxmox/cluster.ts";

/** Three nodes at `PREFIX.1` to `.3`, with a guest of each sort. Its clock moves only by `clock.ms`. */
export function sampleCluster(prefix: string, options: Partial<Options> = {}) {
  const clock = { ms: 0 };
  const nodes = { pve1: `${prefix}.1`, pve2: `${prefix}.2`, pve3: `${prefix}.3` };
  const cluster = new PveCluster({ name: "lab", nodes, ceph: true, now: () => clock.ms, ...options });
  const [first, second = first, third = second] = cluster.nodes.map(({ name }) => name);
  cluster.add({
    vmid: 100,
    type: "qemu",
    name: "web",
    node: first!,
    agent: "running",
    ip: "192.0.2.10",
    tags: "prod;www",
    pool: "shop",
  });
  cluster.add({
    vmid: 101,
    type: "qemu",
    name: "db",
    node: second!,
    agent: "stopped",
    staticIp: "192.0.2.11",
  });
  cluster.add({ vmid: 102, type: "qemu", name: "appliance", node: second! });
  cluster.add({ vmid: 200, type: "lxc", name: "dns", node: third!, ip: "192.0.2.20" });
  cluster.add({
    vmid: 900,
    type: "qemu",
    name: "base",
    node: first!,
    template: true,
    staticIp: "192.0.2.90",
  });
  return { cluster, clock };
}

/** Each node on its own address, all on one free port, and each with a certificate that it signed itself. */
export async function serveCluster(cluster: PveCluster) {
  const requests: (PveRequest & { node: string })[] = [];
  const fingerprints: string[] = [];
  const servers: ReturnType<typeof createServer>[] = [];
  let port = 0;
  for (const { name, ip } of cluster.nodes) {
    const identity = await createIdentity(undefined, [name, ip], 30);
    fingerprints.push(new X509Certificate(identity.cert).fingerprint256);
    const server = createServer(
      identity,
      servePve(cluster, name, (request) => requests.push({ ...request, node: name })),
    );
    await once(server.listen(port, ip).unref(), "listening");
    port = (server.address() as AddressInfo).port;
    servers.push(server);
  }
  return {
    port,
    requests,
    fingerprints,
    urlOf: (node: string) => `https://${cluster.node(node).ip}:${port}`,
    close: () => servers.forEach((server) => server.close().closeAllConnections()),
  };
}
