import { z } from "zod";
import { action } from "./action.ts";
import { deviceSpec } from "./devices.ts";
import { fence } from "./fence.ts";
import { object, slug } from "./fields.ts";

// What integrations say of devices. It lies over what is observed, and under what a user wrote.

export const MAX_REPORTS = 1000;
export const MAX_OTHER_ADDRESSES = 256;

export const reportedFields = deviceSpec.omit({ ip: true, partition: true, snmp: true });
export type ReportedFields = z.output<typeof reportedFields>;

/** Addresses that a thing names itself, as a guest does through its agent. They can be anyone's. */
export const addressClaim = z.object({
  addresses: z.array(z.string()).max(MAX_OTHER_ADDRESSES + 1),
  macs: z.array(z.string()).describe("All that the other system knows it to have"),
});
export type AddressClaim = z.output<typeof addressClaim>;

export const deviceReport = z.object({
  id: z.string().min(1).max(200).describe("The other system's own, which lasts: `device/17`"),
  /** Without one it can only add to a device that it was before, or that has its serial number or MAC. */
  ip: deviceSpec.shape.ip.optional(),
  addresses: z.array(deviceSpec.shape.ip).max(MAX_OTHER_ADDRESSES).describe("Its other addresses"),
  fields: reportedFields,
  claim: addressClaim.optional(),
  is_partial: z.boolean().describe("What it leaves out stays as it was reported before"),
});
export type DeviceReport = z.output<typeof deviceReport>;

const reporter = { tenant: slug, integration: z.int(), lease: fence.optional() };

/**
 * - `excluded`: a user deleted its device, so it stays away.
 * - `conflict`: another object of the same integration has its address, or it only claims that of another device.
 */
export const OUTCOMES = [
  "created",
  "updated",
  "unchanged",
  "no_address",
  "excluded",
  "conflict",
  "over_quota",
] as const;

const outcome = z.object({
  id: z.string(),
  outcome: z.enum(OUTCOMES),
  uid: z.string().nullable(),
  note: z.string().optional(),
});
export type ReportOutcome = z.output<typeof outcome>;

export const takeReports = action({
  name: "inventory.takeReports",
  summary: "Match an integration's objects with devices, note what it says of those, and add the others",
  access: "internal",
  timeoutMs: 120_000,
  input: object({
    ...reporter,
    partition: slug,
    source: z.string().describe("The integration's type"),
    reports: z.array(deviceReport).max(MAX_REPORTS),
  }),
  output: z.array(outcome),
});

export const listReportIds = action({
  name: "inventory.listReportIds",
  summary: "The ids of all that an integration has reported",
  access: "internal",
  timeoutMs: 60_000,
  input: object({ tenant: slug, integration: z.int() }),
  output: z.array(z.string()),
});

export const withdrawReports = action({
  name: "inventory.withdrawReports",
  summary: "Take an integration's source from the devices that it no longer knows",
  access: "internal",
  timeoutMs: 120_000,
  input: object({
    ...reporter,
    ids: z.array(z.string()).max(MAX_REPORTS),
    delete: z.boolean().describe("Delete those that nothing else knows"),
  }),
  output: z.object({ deleted: z.number() }),
});
