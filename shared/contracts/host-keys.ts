import { z } from "zod";
import { DEFAULT_PARTITION } from "./access.ts";
import { action } from "./action.ts";
import { id, nothing, object, slug, text, timestamp } from "./fields.ts";
import { pageInput, pageOf } from "./paging.ts";

export const HOST_KEY_STATUSES = ["trusted", "pending", "revoked"] as const;
export const MAX_KNOWN_HOSTS_BYTES = 4 * 1024 * 1024;

export const hostKey = z.object({
  id,
  partition: z.string(),
  host: z.string().describe("As in known_hosts: an address, `[address]:port`, a name, a hash or patterns"),
  key_type: z.string(),
  public_key: z.string().describe("In base64"),
  fingerprint: z.string(),
  status: z.enum(HOST_KEY_STATUSES).describe("`pending` was presented and refused, and waits for review"),
  source: z.enum(["import", "first_use", "presented"]),
  replaces: z.array(z.string()).describe("The fingerprints that were trusted when it was refused"),
  created_at: timestamp,
  last_seen_at: timestamp.nullable(),
});
export type HostKey = z.output<typeof hostKey>;

const ALL = "/api/remote-access/host-keys";

export const listHostKeys = action({
  name: "remote-access.listHostKeys",
  summary: "List SSH host keys, those that wait for review first",
  access: "remote_access:read",
  route: { method: "GET", path: ALL },
  input: object({
    ...pageInput,
    search: text(200).optional().describe("Part of the host or the fingerprint"),
    partition: slug.optional(),
    status: hostKey.shape.status.optional(),
  }),
  output: pageOf(hostKey),
});

export const importHostKeys = action({
  name: "remote-access.importHostKeys",
  summary: "Trust the keys of a known_hosts file: all of them, or none if a line is bad",
  access: "remote_access:write",
  audit: "host_key.import",
  timeoutMs: 60_000,
  route: { method: "POST", path: `${ALL}/import`, maxBodyBytes: MAX_KNOWN_HOSTS_BYTES * 1.25 },
  input: object({ known_hosts: text(MAX_KNOWN_HOSTS_BYTES), partition: slug.default(DEFAULT_PARTITION) }),
  output: z.object({ imported: z.number(), unchanged: z.number(), warnings: z.array(z.string()) }),
});

export const acceptHostKey = action({
  name: "remote-access.acceptHostKey",
  summary: "Trust a key that was refused, in place of those that its host had",
  access: "remote_access:write",
  audit: "host_key.accept",
  route: { method: "POST", path: `${ALL}/{id}/accept` },
  input: object({ id }),
  output: hostKey,
});

export const deleteHostKey = action({
  name: "remote-access.deleteHostKey",
  summary: "Forget a host key",
  access: "remote_access:write",
  audit: "host_key.delete",
  route: { method: "DELETE", path: `${ALL}/{id}` },
  input: object({ id }),
  output: nothing,
});
