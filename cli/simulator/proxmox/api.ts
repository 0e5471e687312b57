import type { RequestListener } from "node:http";
import { Asking, Refusal } from "./asking.ts";
import { CEPH_ROUTES } from "./ceph-routes.ts";
import { CLUSTER_ROUTES } from "./cluster-routes.ts";
import type { PveCluster } from "./cluster.ts";
import { GUEST_ROUTES } from "./guest-routes.ts";
import { NODE_ROUTES } from "./node-routes.ts";

const ROUTES = [...CLUSTER_ROUTES, ...NODE_ROUTES, ...GUEST_ROUTES, ...CEPH_ROUTES];
const BASE = "/api2/json";

export type PveRequest = Readonly<{ method: string; url: string; authorization: string | undefined }>;
export type PveAnswer = Readonly<{ status: number; reason: string; body: string }>;

function dataOf(cluster: PveCluster, node: string, { method, url, authorization }: PveRequest): unknown {
  if (authorization === undefined) throw new Refusal(401, "No ticket");
  if (authorization !== `PVEAPIToken=${cluster.token}`) throw new Refusal(401, "Authentication failed!");
  const [whole = "", query] = url.split("?");
  const path = whole.slice(BASE.length);
  for (const [pattern, answer] of method === "GET" && whole.startsWith(BASE) ? ROUTES : []) {
    const match = pattern.exec(path);
    if (match)
      return answer(new Asking(cluster, cluster.node(node), new URLSearchParams(query)), ...match.slice(1));
  }
  throw new Refusal(501, `Method '${method} ${path}' not implemented`);
}

/** What the `pveproxy` of one node answers. */
export function answerOf(cluster: PveCluster, node: string, request: PveRequest): PveAnswer {
  if (request.url === "/")
    return {
      status: 200,
      reason: "OK",
      body: `<!DOCTYPE html><title>${node} - Proxmox Virtual Environment</title>`,
    };
  try {
    return { status: 200, reason: "OK", body: JSON.stringify({ data: dataOf(cluster, node, request) }) };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const { status, message: reason, errors } = error;
    const body = JSON.stringify({
      data: null,
      errors,
      message: cluster.major >= 9 ? `${reason}\n` : undefined,
    });
    return { status, reason, body: status === 401 || status === 595 ? "" : body };
  }
}

/** For an HTTPS server. A node that is down drops the connection. */
export function servePve(
  cluster: PveCluster,
  node: string,
  onRequest?: (request: PveRequest) => void,
): RequestListener {
  return ({ method = "GET", url = "/", headers: { authorization }, socket }, response) => {
    if (["offline", "dying"].includes(cluster.node(node).state)) {
      socket.destroy();
      return;
    }
    onRequest?.({ method, url, authorization });
    const { status, reason, body } = answerOf(cluster, node, { method, url, authorization });
    const type = url === "/" ? "text/html" : "application/json";
    response
      .writeHead(status, reason, { server: "pve-api-daemon/3.0", "content-type": `${type};charset=UTF-8` })
      .end(body);
  };
}
