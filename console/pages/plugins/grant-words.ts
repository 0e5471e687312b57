import type { Grant, PluginCapability } from "../../../shared/contracts/plugin-grant.ts";
import { formatCount, formatMs } from "../../kit/format.ts";

export const GRANT_LABELS: Readonly<Record<keyof Grant, string>> = {
  capabilities: "Capabilities",
  allowed_domains: "Domains",
  allowed_networks: "Networks",
  allowed_ports: "Ports",
  memory_mb: "Memory",
  cpu_ms: "CPU time",
  max_open_connections: "Open connections",
};

export const CAPABILITY_WORDS: Readonly<Record<PluginCapability, string>> = {
  get_config: "Read its params",
  log: "Write a log",
  submit_result: "Give a result",
  http_request: "Make HTTP requests",
  tcp_connect: "Connect over TCP",
  tcp_read: "Read from TCP",
  tcp_write: "Write to TCP",
  tcp_close: "Close TCP",
  udp_sendto: "Send UDP",
  websocket_connect: "Open WebSockets",
  websocket_send: "Write to WebSockets",
  websocket_recv: "Read WebSockets",
  websocket_close: "Close WebSockets",
  camera_media_stream: "Stream a camera",
};

export const LISTS = ["allowed_domains", "allowed_networks", "allowed_ports"] as const;
export type ListField = (typeof LISTS)[number];

/** What follows from not having a list. */
const WITHOUT: Readonly<Record<ListField, string>> = {
  allowed_domains: "No list, so no HTTP or WebSocket",
  allowed_networks: "No list, so no TCP or UDP",
  allowed_ports: "Any",
};

/** A list's entries, or else words. */
export function wordsOf(grant: Grant, field: keyof Grant): string | string[] {
  switch (field) {
    case "capabilities":
      return grant.capabilities.length > 0
        ? grant.capabilities.map((each) => CAPABILITY_WORDS[each])
        : "None";
    case "memory_mb":
      return `${formatCount(grant.memory_mb)} MiB a run`;
    case "cpu_ms":
      return `${formatMs(grant.cpu_ms)} a run`;
    case "max_open_connections":
      return `${grant.max_open_connections} at once`;
    default:
      return grant[field]?.length === 0
        ? "Empty, which allows nothing"
        : (grant[field]?.map((each) => (each === "*" ? "* (any host)" : String(each))) ?? WITHOUT[field]);
  }
}
