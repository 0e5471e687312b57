import { z } from "zod";

/** Each host function needs the capability of its own name. The camera functions share one, and always refuse. */
export const PLUGIN_CAPABILITIES = [
  "get_config",
  "log",
  "submit_result",
  "http_request",
  "tcp_connect",
  "tcp_read",
  "tcp_write",
  "tcp_close",
  "udp_sendto",
  "websocket_connect",
  "websocket_send",
  "websocket_recv",
  "websocket_close",
  "camera_media_stream",
] as const;
export const pluginCapability = z.enum(PLUGIN_CAPABILITIES);
export type PluginCapability = z.output<typeof pluginCapability>;

/**
 * What a run may do and use. A list that is null was not asked for, and an empty one allows nothing.
 * HTTP and WebSocket need `allowed_domains`, and TCP and UDP need `allowed_networks`. Each list that is there
 * binds every call.
 */
export const grant = z.object({
  capabilities: z.array(pluginCapability),
  allowed_domains: z.array(z.string()).nullable(),
  allowed_networks: z.array(z.string()).nullable(),
  allowed_ports: z.array(z.int()).nullable(),
  memory_mb: z.int().positive(),
  cpu_ms: z.int().positive(),
  max_open_connections: z.int().positive(),
});
export type Grant = z.output<typeof grant>;

/** A manifest that asks for more gets this much. */
export const GRANT_CEILINGS = { memory_mb: 512, cpu_ms: 60_000, max_open_connections: 64 } as const;
