import { z } from "zod";
import { CallFailure } from "../calls/replies.ts";
import type { Likeness } from "../virtualization/picture.ts";
import { address, line, list, name, nodeName, number, share, truth, vmid } from "./answers.ts";
import type { Api, Failure } from "./api.ts";

const MAX_NODES = 128;
const MAX_RESOURCES = 50_000;

const use = {
  status: line,
  cpu: share,
  maxcpu: number,
  mem: number,
  maxmem: number,
  disk: number,
  maxdisk: number,
  uptime: number,
};
const nodeEntry = z.object({ type: z.literal("node"), node: nodeName, ...use });
const guestEntry = z.object({
  type: z.enum(["qemu", "lxc"]),
  vmid,
  node: nodeName,
  ...use,
  ...{ name: line, template: truth, pool: line, tags: list, hastate: line, lock: line },
  ...{ netin: number, netout: number, diskread: number, diskwrite: number },
});
const storageEntry = z.object({
  type: z.literal("storage"),
  storage: name,
  node: nodeName,
  ...{ status: line, plugintype: line, shared: truth, content: list, disk: number, maxdisk: number },
});
export type GuestEntry = z.output<typeof guestEntry>;
export type StorageEntry = z.output<typeof storageEntry>;
export type Usage = Pick<GuestEntry, keyof typeof use>;

/** Pools, SDN zones and whatever a later version adds are passed over. */
const resources = z.preprocess(
  (all) => {
    const isRead = (entry: unknown): boolean =>
      ["node", "qemu", "lxc", "storage"].includes(
        z.object({ type: z.string() }).safeParse(entry).data?.type ?? "",
      );
    return Array.isArray(all) ? all.filter(isRead) : all;
  },
  z.array(z.discriminatedUnion("type", [nodeEntry, guestEntry, storageEntry])).max(MAX_RESOURCES),
);
const members = z.array(
  z.object({ type: line, name, quorate: truth, online: truth, local: truth, ip: address }),
);
const certificates = z.array(z.object({ filename: line, fingerprint: line }));

export type Node = Usage &
  Readonly<{ name: string; ip: string | undefined; state: "online" | "offline" | "unknown" }>;

/** What one node says of its whole cluster, without asking the others. */
export type Survey = Readonly<{
  at: string;
  version: string | undefined;
  likeness: Likeness;
  /** Null for a single host. */
  is_quorate: boolean | null | undefined;
  /** A node without a quorum has an old copy of the configuration, so what that lacks may still exist. */
  isCurrent: boolean;
  /** The name of the node that answered. */
  local: string | undefined;
  nodes: readonly Node[];
  guests: readonly GuestEntry[];
  storage: readonly StorageEntry[];
}>;

function refusal({ failure, status, message }: Failure, path: string): CallFailure {
  if (status === 401) {
    const hint = "check its user, id and secret, and that neither it nor its user has expired";
    return new CallFailure(`Proxmox VE refused the token (${message}); ${hint}`);
  }
  return new CallFailure(failure === "unanswered" ? message : `${path}: ${message}`);
}

async function required<T>(api: Api, path: string, schema: z.ZodType<T>): Promise<T> {
  const outcome = await api.ask(path, schema);
  if (outcome.failure) throw refusal(outcome, path);
  return outcome.data;
}

function stateOf(online: boolean | undefined, status: string | undefined): Node["state"] {
  // A node whose statistics daemon hangs is `unknown` among the resources, and still a member.
  if (online !== undefined) return online ? "online" : "offline";
  return status === "online" || status === "offline" ? status : "unknown";
}

/** Rejects if this node gives no list of its cluster's resources. */
export async function survey(api: Api): Promise<Survey> {
  const { version } = await required(api, "/version", z.object({ version: line }));
  const at = new Date().toISOString();
  const entries = await required(api, "/cluster/resources", resources);
  const [status, files] = await Promise.all([
    api.read("/cluster/status", members, { needs: ["Sys.Audit", "/"] }),
    api.read("/nodes/localhost/certificates/info", certificates, { expected: () => true }),
    api.learnPrivileges(),
  ]);

  const cluster = status?.find(({ type }) => type === "cluster");
  const listed = status?.filter(({ type }) => type === "node");
  const nodes = entries
    .filter((entry) => entry.type === "node")
    .map(({ node, ...usage }): Node => {
      const member = listed?.find((each) => each.name === node);
      return { ...usage, name: node, ip: member?.ip, state: stateOf(member?.online, usage.status) };
    });
  if (nodes.length === 0 || nodes.length > MAX_NODES)
    throw new CallFailure(
      `/cluster/resources lists ${nodes.length} nodes, and 1 to ${MAX_NODES} are accepted`,
    );

  const is_standalone = !cluster && nodes.length === 1;
  const hasMajority = 2 * nodes.filter(({ state }) => state !== "offline").length > nodes.length;
  const is_quorate = is_standalone ? null : cluster && (cluster.quorate ?? false);
  return {
    at,
    version,
    likeness: {
      fingerprint: files?.find(({ filename }) => filename === "pve-root-ca.pem")?.fingerprint,
      name: is_standalone ? nodes[0]?.name : cluster?.name,
      is_standalone,
      hosts: nodes.map((node) => ({ name: node.name, ip: node.ip })),
    },
    is_quorate,
    isCurrent: is_quorate ?? hasMajority,
    local: is_standalone ? nodes[0]?.name : listed?.find(({ local }) => local)?.name,
    nodes,
    guests: entries.filter((entry) => entry.type === "qemu" || entry.type === "lxc") as GuestEntry[],
    storage: entries.filter((entry) => entry.type === "storage"),
  };
}
