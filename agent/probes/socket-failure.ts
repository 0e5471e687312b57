import { networkInterfaces } from "node:os";
import { codeOf, messageOf } from "../../shared/contracts/errors.ts";
import { ProbeFailure } from "./finding.ts";

const TARGET_FAULTS: Readonly<Record<string, string>> = {
  EACCES: "traffic to this address is prohibited",
  ECONNREFUSED: "connection refused",
  ECONNRESET: "the connection was closed by the other side",
  EHOSTDOWN: "host is down",
  EHOSTUNREACH: "host unreachable",
  EINVAL: "there is no usable route to this address",
  ENETUNREACH: "network unreachable",
  EPIPE: "the connection was closed by the other side",
  ETIMEDOUT: "connection timed out",
};

const AGENT_FAULTS: Readonly<Record<string, string>> = {
  EADDRNOTAVAIL: "the agent is out of local ports; widen net.ipv4.ip_local_port_range",
  EAFNOSUPPORT: "the agent has no IPv6",
  EAGAIN: "the agent is out of local ports or socket buffers",
  EMFILE: "the agent is out of file descriptors; raise its limit (ulimit -n, LimitNOFILE)",
  ENFILE: "the agent's host is out of file descriptors; raise fs.file-max",
  ENOBUFS: "the agent's host is out of network buffers or neighbour entries",
  ENOMEM: "the agent's host is out of memory",
  ENOSPC: "the agent may watch no more sockets; raise fs.epoll.max_user_watches",
  EPERM: "a firewall or security policy on the agent's host forbids it",
};

function hasIpv6For(address: string): boolean {
  try {
    // Every interface has a link-local address (one with a scope), which reaches nothing further.
    return Object.values(networkInterfaces())
      .flat()
      .some((own) => own?.family === "IPv6" && !own.scopeid && own.internal === (address === "::1"));
  } catch {
    // Some sandboxes forbid listing interfaces; then the error stands as it is.
    return true;
  }
}

/** The failure to report if `address` is IPv6 and the agent has none to reach it from. */
export function missingIpv6(target: string, address = ""): ProbeFailure | undefined {
  const missing = address.includes(":") && !hasIpv6For(address);
  return missing ? socketFailure({ code: "EAFNOSUPPORT" }, target) : undefined;
}

/** Puts a system error in an operator's words, and decides whose fault it is. */
export function socketFailure(error: unknown, target: string, address?: string): ProbeFailure {
  const code = codeOf(error) ?? "";
  const unroutable = code === "ENETUNREACH" || code === "EADDRNOTAVAIL";
  const noIpv6 = unroutable ? missingIpv6(target, address) : undefined;
  if (noIpv6) return noIpv6;

  const agentFault = AGENT_FAULTS[code];
  if (agentFault !== undefined) return new ProbeFailure("UNKNOWN", `cannot probe ${target}: ${agentFault}`);
  return new ProbeFailure("CRITICAL", `${target}: ${TARGET_FAULTS[code] ?? messageOf(error)}`);
}
