import { z } from "zod";

/** One must fit in a message of NATS, whose default limit is 1 MiB. */
export const MAX_ATTACHMENT_LENGTH = 960_000;

const attachment = z
  .string()
  .max(MAX_ATTACHMENT_LENGTH)
  .regex(/^[\w+/=]*$/)
  .optional();

/** What an agent gathers besides a result, packed. Pollers pass it on unread, and its last reader validates it. */
export const attachments = z.object({
  counters: attachment,
  tables: attachment,
  hosts: attachment,
  replies: attachment,
});
export type Attachments = z.output<typeof attachments>;

export function lengthOf(attached: Attachments | undefined): number {
  if (!attached) return 0;
  const { counters = "", tables = "", hosts = "", replies = "" } = attached;
  return counters.length + tables.length + hosts.length + replies.length;
}
