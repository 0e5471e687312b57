import { z } from "zod";
import { duration, flag, resourceName } from "./fields.ts";
import { interval, onMissing, siteUrl } from "./integration-fields.ts";

const MAX_FALLBACKS = 31;
const MAX_RULES = 64;

const nodeUrl = siteUrl.refine(
  (value) => /^https:/i.test(value),
  "must start with https://, as Proxmox VE serves nothing else",
);

export const proxmoxFields = {
  url: nodeUrl
    .optional()
    .describe("One node, such as https://pve1:8006. Without it, credential rules name the hosts"),
  credential: resourceName.optional().describe("Of type token, as `USER@REALM!ID=SECRET`; needed with `url`"),
  fallback_urls: z
    .array(nodeUrl)
    .max(MAX_FALLBACKS)
    .optional()
    .describe("Other nodes of its cluster, for when that one is down or has no quorum"),
  credential_rules: z
    .array(resourceName)
    .min(1)
    .max(MAX_RULES)
    .optional()
    .describe("Read the hosts that these allow. Without `url`, all of purpose inventory unless set"),
  interval: interval("1m"),
  details_interval: duration("1s", "7d")
    .default("15m")
    .describe("For what changes seldom: guests' configuration and addresses, networks, disks"),
  guest_agent: flag.default(true).describe("Ask VMs' guest agents for their addresses"),
  on_missing: onMissing
    .unwrap()
    .default("delete")
    .describe("What becomes of the device of a guest or host that has gone, if nothing else knows it"),
};
