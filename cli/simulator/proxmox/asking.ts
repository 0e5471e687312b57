import type { PveCluster, SimulatedNode } from "./cluster.ts";

/** PVE puts the cause in the status line. */
export class Refusal extends Error {
  readonly status: number;
  readonly errors: Readonly<Record<string, string>> | undefined;

  constructor(status: number, message: string, errors?: Readonly<Record<string, string>>) {
    super(message);
    this.status = status;
    this.errors = errors;
  }
}

/** One request, as the node that took it sees the cluster. */
export class Asking {
  readonly cluster: PveCluster;
  readonly via: SimulatedNode;
  readonly query: URLSearchParams;

  constructor(cluster: PveCluster, via: SimulatedNode, query: URLSearchParams) {
    this.cluster = cluster;
    this.via = via;
    this.query = query;
  }

  sees(node: SimulatedNode): boolean {
    return (
      node === this.via ||
      (this.via.state !== "cut off" && (node.state === "online" || node.state === "dying"))
    );
  }

  may(path: string, ...anyOf: string[]): boolean {
    return anyOf.some((privilege) => this.cluster.privileges(path).includes(privilege));
  }

  require(path: string, ...anyOf: string[]): void {
    if (!this.may(path, ...anyOf))
      throw new Refusal(403, `Permission check failed (${path}, ${anyOf.join("|")})`);
  }

  /** The node that the request is passed on to. */
  reach(name: string): SimulatedNode {
    const node = name === "localhost" ? this.via : this.cluster.nodes.find((each) => each.name === name);
    if (!node)
      throw new Refusal(500, `hostname lookup '${name}' failed - failed to get address info for: ${name}`);
    if (node !== this.via && (!this.sees(node) || node.state === "dying"))
      throw new Refusal(595, "No route to host");
    return node;
  }
}

/** What the groups of `path` match are the further arguments. */
export type Route = readonly [path: RegExp, answer: (asking: Asking, ...parts: string[]) => unknown];
