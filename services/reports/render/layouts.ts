import type { SectionName, TableName } from "../../../shared/contracts/reports.ts";
import type { Row } from "../findings.ts";
import type { Amount } from "./amounts.ts";

/** A cell shows `field`, and under it those of `notes` that have a value. */
export type Column = Readonly<{
  header: string;
  field: string;
  as: Amount | "text" | "time";
  notes?: readonly string[];
  /** Left out on a phone. */
  minor?: boolean;
  /** The field is a percentage, which is also drawn. */
  bar?: "share" | "load" | "availability";
}>;

export type TableLayout = Readonly<{
  title: string;
  /** How many rows the page shows. */
  rows: number;
  /** Completes "The first 20 of 300, …". */
  order: string;
  columns: readonly Column[];
}>;

export type ChartLayout = Readonly<{
  title: string;
  as: Amount;
  isBad?: boolean;
  of?: (value: number) => number;
}>;

export type SectionLayout = Readonly<{
  about: string;
  /** In place of everything else, when its first table has no rows. */
  empty: string;
  figures: readonly (readonly [field: string, label: string, as: Amount])[];
  chart?: ChartLayout;
}>;

export const SECTION_LAYOUTS: Readonly<Record<SectionName, SectionLayout>> = {
  availability: {
    about:
      "The share of scheduled runs that were OK or WARNING, of those that were OK, WARNING or CRITICAL. Runs during a check's maintenance are left out.",
    empty: "No check has a scheduled run in this period.",
    figures: [
      ["availability_percent", "Availability", "availability"],
      ["checks", "Checks", "count"],
      ["checks_with_downtime", "Checks that were down", "count"],
      ["maintenance", "Runs in maintenance", "count"],
    ],
    chart: {
      title: "Share of runs that were down",
      as: "fine_percent",
      isBad: true,
      of: (percent) => 100 - percent,
    },
  },
  top_talkers: {
    about: "From flows, scaled by their sampling rates. Traffic that two exporters saw counts twice.",
    empty: "No flows arrived in this period.",
    figures: [
      ["bytes", "Traffic", "bytes"],
      ["mean_bps", "Mean rate", "bps"],
      ["packets", "Packets", "count"],
    ],
    chart: { title: "Traffic", as: "bytes" },
  },
  busiest_interfaces: {
    about:
      "Load is the 95th percentile of five-minute means in the busier direction, as a share of the speed.",
    empty: "No interface has rates in this period.",
    figures: [
      ["highest_p95_percent", "Highest load", "percent"],
      ["above_80_percent", "Above 80%", "count"],
      ["interfaces", "Interfaces with rates", "count"],
    ],
  },
  alerts: {
    about: "Alerts that had fired and were open at any time of the period.",
    empty: "No alert was open in this period.",
    figures: [
      ["alerts", "Alerts", "count"],
      ["critical", "Critical or worse", "count"],
      ["open_at_end", "Open at the end", "count"],
      ["median_seconds_to_acknowledge", "Median to acknowledge", "seconds"],
      ["median_seconds_to_resolve", "Median to resolve", "seconds"],
    ],
    chart: { title: "Alerts that fired", as: "count", isBad: true },
  },
  inventory_changes: {
    about: "Devices, and the hosts, guests and storage of virtualization clusters.",
    empty: "Nothing changed in this period.",
    figures: [
      ["added", "Added", "count"],
      ["removed", "Removed", "count"],
      ["changed", "Other changes", "count"],
    ],
    chart: { title: "Changes", as: "count" },
  },
};

const TRAFFIC: readonly Column[] = [
  { header: "Traffic", field: "bytes", as: "bytes" },
  { header: "Packets", field: "packets", as: "count", minor: true },
  { header: "Share", field: "share_percent", as: "percent", bar: "share" },
];

function talkers(title: string): TableLayout {
  return {
    title,
    rows: 10,
    order: "largest first",
    columns: [
      { header: "Address", field: "address", as: "text", notes: ["hostname", "partition"] },
      ...TRAFFIC,
    ],
  };
}

export const TABLE_LAYOUTS: Readonly<Record<TableName, TableLayout>> = {
  availability: {
    title: "Checks",
    rows: 25,
    order: "worst first",
    columns: [
      { header: "Check", field: "check", as: "text", notes: ["device", "partition"] },
      { header: "OK", field: "ok", as: "count", minor: true },
      { header: "Warning", field: "warning", as: "count", minor: true },
      { header: "Critical", field: "critical", as: "count" },
      { header: "Unknown", field: "unknown", as: "count", minor: true },
      { header: "Maint.", field: "maintenance", as: "count", minor: true },
      { header: "Availability", field: "availability_percent", as: "availability", bar: "availability" },
    ],
  },
  maintenance: {
    title: "Maintenance that was left out",
    rows: 10,
    order: "longest first",
    columns: [
      { header: "Window", field: "window", as: "text", notes: ["match"] },
      { header: "Times", field: "times", as: "count", minor: true },
      { header: "In all", field: "duration_seconds", as: "seconds" },
      { header: "Checks", field: "checks", as: "count" },
    ],
  },
  sources: talkers("Sources"),
  destinations: talkers("Destinations"),
  applications: {
    ...talkers("Applications"),
    columns: [{ header: "Application", field: "application", as: "text" }, ...TRAFFIC],
  },
  interfaces: {
    title: "Interfaces",
    rows: 20,
    order: "busiest first",
    columns: [
      { header: "Interface", field: "interface", as: "text", notes: ["device", "description"] },
      { header: "Speed", field: "speed_bps", as: "bps", minor: true },
      { header: "95th in", field: "in_p95_bps", as: "bps", minor: true },
      { header: "95th out", field: "out_p95_bps", as: "bps", minor: true },
      { header: "Peak in", field: "in_peak_bps", as: "bps", minor: true },
      { header: "Peak out", field: "out_peak_bps", as: "bps", minor: true },
      { header: "Load", field: "p95_percent", as: "percent", bar: "load" },
    ],
  },
  alerts: {
    title: "Alerts",
    rows: 15,
    order: "longest first",
    columns: [
      { header: "Alert", field: "title", as: "text", notes: ["severity", "rule"] },
      { header: "Fired", field: "fired_at", as: "time", minor: true },
      { header: "Resolved", field: "resolved_at", as: "time", minor: true },
      { header: "Open for", field: "open_seconds", as: "seconds" },
    ],
  },
  alerts_by_rule: {
    title: "By rule",
    rows: 10,
    order: "most first",
    columns: [
      { header: "Rule", field: "rule", as: "text" },
      { header: "Alerts", field: "alerts", as: "count" },
      { header: "Open in all", field: "open_seconds", as: "seconds" },
    ],
  },
  inventory_changes: {
    title: "Changes",
    rows: 25,
    order: "newest first",
    columns: [
      { header: "Change", field: "message", as: "text", notes: ["fields"] },
      { header: "Time", field: "time", as: "time" },
    ],
  },
};

/** The default partition goes without saying. */
export function notesOf({ notes = [] }: Column, row: Row): string[] {
  return notes.flatMap((field) => {
    const value = row[field];
    return !value || (field === "partition" && value === "default") ? [] : String(value);
  });
}
