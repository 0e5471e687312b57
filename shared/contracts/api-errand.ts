import { z } from "zod";

// The errand with which an agent calls another system's API for an integration. It can only read, with two
// exceptions that the agent composes itself: Armis's token exchange, and the launch of an AWX job template.

/** How the agent presents the credential. `netbox` is `Token`, or `Bearer` for a token that starts with `nbt_`. */
export const AUTH_SCHEMES = ["bearer", "token", "netbox", "proxmox", "armis"] as const;
export type AuthScheme = (typeof AUTH_SCHEMES)[number];

export const MAX_REQUESTS = 64;
/** As sent, and again once it is decompressed. */
export const MAX_REPLY_BYTES = 8 * 1024 * 1024;

export const tlsPolicy = z.object({
  verify: z.boolean(),
  ca: z.string().optional(),
  fingerprints: z.array(z.string()).optional(),
});
export type TlsPolicy = z.output<typeof tlsPolicy>;

const request = z.union([
  /** A path with its query, below `url`. */
  z.strictObject({ get: z.string().startsWith("/") }),
  z.strictObject({
    launch: z.object({ api: z.enum(["/api/v2", "/api/controller/v2"]), template: z.int(), body: z.string() }),
  }),
]);
export type ApiRequest = z.output<typeof request>;

export const apiErrand = z.object({
  type: z.literal("api"),
  /** The credential goes to this origin, and to no other. */
  url: z.url({ protocol: /^https?$/ }),
  auth: z.enum(AUTH_SCHEMES),
  tls: tlsPolicy,
  request_timeout_ms: z.number().positive(),
  requests: z.array(request).min(1).max(MAX_REQUESTS),
});
export type ApiErrand = z.output<typeof apiErrand>;

const reply = z.union([
  z.object({
    status: z.int(),
    /** The reason phrase, which is where Proxmox VE puts its errors. */
    reason: z.string(),
    retry_after_ms: z.number().optional(),
    body: z.string(),
  }),
  z.object({
    /** `postponed` if the errand had no time or room left for it. `refused` is not worth another try. */
    failure: z.enum(["unreachable", "timeout", "refused", "too_large", "postponed"]),
    message: z.string(),
  }),
]);
export type ApiReply = z.output<typeof reply>;

/** One for each request, in the attachment `replies`. */
export const apiReplies = z.array(reply);
