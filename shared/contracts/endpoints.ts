import { z } from "zod";
import { action } from "./action.ts";
import { macAddress } from "./devices.ts";
import { flag, nothing, object, slug, text, timestamp } from "./fields.ts";
import { pageInput, pageOf } from "./paging.ts";

export const FINDINGS = [
  "address_conflict",
  "several_switches",
  "no_address",
  "unclassified",
  "stale",
] as const;
export const finding = z.enum(FINDINGS);

export const ENDPOINT_CHANGES = [
  "appeared",
  "moved_port",
  "moved_switch",
  "ip_changed",
  "hostname_changed",
] as const;
export type EndpointChange = (typeof ENDPOINT_CHANGES)[number];

const maybe = z.string().nullable();
const whereabouts = {
  ip: maybe,
  hostname: maybe,
  switch_uid: maybe,
  switch: maybe.describe("Its hostname, or else its address"),
  port: maybe,
  vlan: z.number().nullable(),
};

export const endpoint = z.object({
  mac: z.string(),
  partition: slug,
  ...whereabouts,
  ips: z.array(z.string()).describe("All that it has now"),
  if_index: z.number().nullable(),
  vendor: maybe.describe("Who registered its MAC"),
  type: maybe,
  device_uid: maybe.describe("The device that it is, if any"),
  is_present: z.boolean().describe("Whether the latest table of any device has it"),
  first_seen_time: timestamp,
  last_seen_time: timestamp,
  watched: z.boolean(),
  findings: z.array(finding),
});
export type Endpoint = z.output<typeof endpoint>;

export const listEndpoints = action({
  name: "inventory.listEndpoints",
  summary: "Every MAC that has been seen, with its address and the port that it is on",
  access: "devices:read",
  route: { method: "GET", path: "/api/endpoints" },
  input: object({
    ...pageInput,
    search: text(200).optional().describe("Part of the MAC in any notation, address, hostname or vendor"),
    partition: slug.optional(),
    switch_uid: text(64).optional(),
    finding: finding.optional(),
    watched: flag.optional(),
  }),
  output: pageOf(endpoint),
});

const one = { mac: macAddress, partition: slug.optional().describe("Needed only if it is in several") };

export const getEndpoint = action({
  name: "inventory.getEndpoint",
  summary: "Where a MAC is, and every port that has learnt it",
  access: "devices:read",
  route: { method: "GET", path: "/api/endpoints/{mac}" },
  input: object(one),
  output: endpoint.extend({
    learnt_on: z.array(
      z.object({
        switch_uid: z.string(),
        switch: z.string(),
        port: maybe,
        vlan: z.number().nullable(),
        is_uplink: z.boolean(),
      }),
    ),
  }),
});

export const timelineEntry = z.object({
  time: timestamp,
  change: z
    .enum([...ENDPOINT_CHANGES, "learnt"])
    .describe("`learnt` is no event: something became known of it"),
  message: z.string(),
  ...whereabouts,
});

export const getEndpointTimeline = action({
  name: "inventory.getEndpointTimeline",
  summary: "Each change of an endpoint with what it was afterwards, newest first",
  access: "devices:read",
  route: { method: "GET", path: "/api/endpoints/{mac}/timeline" },
  input: object({ ...one, ...pageInput }),
  output: pageOf(timelineEntry),
});

export const summarizeEndpoints = action({
  name: "inventory.summarizeEndpoints",
  summary: "Count endpoints, and those with each finding",
  access: "devices:read",
  route: { method: "GET", path: "/api/endpoint-summary" },
  input: object({ partition: slug.optional() }),
  output: z.object({ total: z.number(), watched: z.number(), findings: z.record(finding, z.number()) }),
});

export const watchedMac = z.object({
  mac: z.string(),
  note: maybe,
  added_by: z.string(),
  added_at: timestamp,
});

export const listWatchlist = action({
  name: "inventory.listWatchlist",
  summary: "The MACs whose changes are events of high severity",
  access: "devices:read",
  route: { method: "GET", path: "/api/watchlist" },
  input: object(pageInput),
  output: pageOf(watchedMac),
});

export const watchMac = action({
  name: "inventory.watchMac",
  summary: "Put a MAC on the watchlist, in all partitions. It need not have been seen",
  access: "devices:write",
  audit: "watchlist.add",
  repeatable: true,
  route: { method: "PUT", path: "/api/watchlist/{mac}" },
  input: object({ mac: macAddress, note: text(1024).optional() }),
  output: watchedMac,
});

export const unwatchMac = action({
  name: "inventory.unwatchMac",
  summary: "Take a MAC off the watchlist",
  access: "devices:write",
  audit: "watchlist.remove",
  route: { method: "DELETE", path: "/api/watchlist/{mac}" },
  input: object({ mac: macAddress }),
  output: nothing,
});

export const MAX_SOUGHT_MACS = 10_000;

export const getAddressesOfMacs = action({
  name: "inventory.getAddressesOfMacs",
  summary: "The addresses that ARP tables and sweeps now give these MACs",
  access: "internal",
  input: object({ tenant: slug, partition: slug, macs: z.array(z.string()).max(MAX_SOUGHT_MACS) }),
  output: z.array(z.object({ mac: z.string(), ips: z.array(z.string()).describe("The latest first") })),
});
