import { z } from "zod";
import { action } from "./action.ts";
import { object, slug, text } from "./fields.ts";

export const GUEST_TYPES = ["vm", "container"] as const;

const place = {
  provider: z.string().describe("The type of integration that knows it, such as `proxmox`"),
  cluster: z.string(),
  name: z.string(),
};

export const getVirtualRole = action({
  name: "integrations.getVirtualRole",
  summary: "Whether a hypervisor's own API has named a device as a host or as a guest; null if none has",
  access: "internal",
  input: object({ tenant: slug, device_uid: text(64) }),
  /** A hypervisor that is itself a guest counts as a host. */
  output: z
    .discriminatedUnion("role", [
      z.object({ role: z.literal("host"), ...place }),
      z.object({ role: z.literal("guest"), ...place, type: z.enum(GUEST_TYPES) }),
    ])
    .nullable(),
});
