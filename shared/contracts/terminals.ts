import { z } from "zod";
import { action } from "./action.ts";
import { devices } from "./devices.ts";
import { id, nothing, object, port, slug, text, timestamp } from "./fields.ts";
import { pageInput, pageOf } from "./paging.ts";
import { accountName } from "./ssh-policies.ts";
import { loginMethod, sshTarget } from "./ssh-target.ts";
import { CLOSE_REASONS, ending } from "./terminal-wire.ts";

export const TICKET_TTL_MS = 60_000;
/** A session counts against the caps for this long after its api node last vouched for it. */
export const SESSION_LEASE_MS = 45_000;

export const TERMINAL_MODES = ["ssh", "console"] as const;
export const SESSION_STATUSES = ["requested", "connecting", "open", "closed"] as const;

const mode = z.enum(TERMINAL_MODES).describe("`console` is the shell of a hypervisor's host");
export type TerminalMode = z.output<typeof mode>;

export const terminalSession = z.object({
  id,
  status: z.enum(SESSION_STATUSES),
  mode,
  username: z.string(),
  source_address: z.string().nullable(),
  device_uid: z.string(),
  device_name: z.string(),
  partition: z.string(),
  ip: z.string(),
  port: z.number(),
  principal: z.string(),
  method: loginMethod,
  policies: z.array(z.string()).describe("Those that allowed it"),
  agent: z.string().nullable(),
  host_key_fingerprint: z.string().nullable(),
  certificate_expires_at: timestamp.nullable(),
  requested_at: timestamp,
  opened_at: timestamp.nullable(),
  closed_at: timestamp.nullable(),
  close_reason: z.enum(CLOSE_REASONS).nullable(),
  close_message: z.string().nullable(),
});
export type TerminalSession = z.output<typeof terminalSession>;

const SESSIONS = "/api/remote-access/sessions";

export const getLogins = action({
  name: "remote-access.getLogins",
  summary: "The ways in which the caller may sign in to a device",
  access: "ssh:open",
  route: { method: "GET", path: "/api/remote-access/devices/{device}" },
  input: object({ device: devices.name }),
  output: z.object({
    mode,
    logins: z.array(z.object({ principal: z.string(), port: z.number(), method: loginMethod })),
    refusal: z.string().nullable().describe("Why there are none"),
  }),
});

export const requestSession = action({
  name: "remote-access.requestSession",
  summary:
    "Get a ticket for a terminal, which works once and for 60 s. It takes ssh:open, or host_console:open for a hypervisor",
  // The handler checks the permission, so that a refusal is audited.
  access: "signed_in",
  audit: "terminal.request",
  route: { method: "POST", path: SESSIONS, status: 201 },
  input: object({
    device: devices.name,
    principal: accountName,
    port: port.default(22),
    method: loginMethod.default("certificate"),
    mode: mode.default("ssh"),
  }),
  output: terminalSession.extend({
    ticket: z.string().describe("For the first message on /api/remote-access/terminal"),
    ticket_expires_at: timestamp,
  }),
});

export const listSessions = action({
  name: "remote-access.listSessions",
  summary: "List terminal sessions, newest first: the caller's own, or with remote_access:write everyone's",
  access: "remote_access:read",
  route: { method: "GET", path: SESSIONS },
  input: object({
    ...pageInput,
    search: text(200).optional().describe("Part of the user, the device or the principal"),
    status: terminalSession.shape.status.optional(),
  }),
  output: pageOf(terminalSession),
});

export const getSession = action({
  name: "remote-access.getSession",
  summary: "Read a terminal session",
  access: "remote_access:read",
  route: { method: "GET", path: `${SESSIONS}/{id}` },
  input: object({ id }),
  output: terminalSession,
});

export const endSession = action({
  name: "remote-access.endSession",
  summary: "End a terminal session: the caller's own, or with remote_access:write anyone's",
  access: "ssh:open",
  audit: "terminal.end",
  route: { method: "POST", path: `${SESSIONS}/{id}/end` },
  input: object({ id }),
  output: terminalSession,
});

// Between the api node that holds the browser, the poller that holds the agent, and the service.

const session = { tenant: slug, id };

const attached = z.object({
  ...session,
  agent: slug,
  poller: z.string(),
  target: sshTarget,
  idle_timeout_ms: z.number(),
  max_duration_ms: z.number(),
});
export type Attached = z.output<typeof attached>;

export const redeemTicket = action({
  name: "remote-access.redeemTicket",
  summary: "Use up the caller's ticket, and give the session an agent if the caps leave room",
  access: "internal",
  repeatable: false,
  input: object({ ticket_hash: z.hex() }),
  output: z.union([z.object({ refusal: ending }), attached]),
});

export const authorizeLogin = action({
  name: "remote-access.authorizeLogin",
  summary: "Judge the host key that a device has proved, and only then give what signs in",
  access: "internal",
  repeatable: false,
  input: object({ ...session, agent: slug, host_key: z.base64(), public_key: z.base64().optional() }),
  output: z.object({
    refusal: ending.optional(),
    certificate: z.object({ blob: z.base64(), ttl_ms: z.number() }).optional(),
    credential: z.string().optional().describe("The name of the stored one"),
  }),
});

export const noteOpened = action({
  name: "remote-access.noteOpened",
  summary: "Record that a session's shell has started",
  access: "internal",
  input: object(session),
  output: nothing,
});

export const renewSession = action({
  name: "remote-access.renewSession",
  summary: "Check that a session is still allowed, and extend its lease",
  access: "internal",
  timeoutMs: 10_000,
  input: object(session),
  output: z.object({ ending: ending.optional() }),
});

export const noteClosed = action({
  name: "remote-access.noteClosed",
  summary: "Record why a session ended. The first reason stands",
  access: "internal",
  input: object({ ...session, ending }),
  output: nothing,
});

export const openTerminal = action({
  name: "poller.openTerminal",
  summary: "Join a tunnel to an agent's link. Call it on the node that holds the agent",
  access: "internal",
  repeatable: false,
  input: object({ ...session, agent: slug, sealed: z.string().describe("A `terminalOrder`") }),
  output: nothing,
});
