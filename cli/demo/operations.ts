import { randomBytes } from "node:crypto";
import type { z } from "zod";
import type { alertRules } from "../../shared/contracts/alert-rules.ts";
import type { channels } from "../../shared/contracts/channels.ts";
import type { flowMetrics } from "../../shared/contracts/flow-metrics.ts";
import type { logRules } from "../../shared/contracts/logs.ts";
import type { maintenanceWindows } from "../../shared/contracts/muting.ts";
import type { savedQueries } from "../../shared/contracts/query.ts";
import type { reports } from "../../shared/contracts/reports.ts";
import type { Host } from "./host.ts";

export type Operations = Readonly<{
  channels: z.input<typeof channels.spec>[];
  flow_metrics: z.input<typeof flowMetrics.spec>[];
  log_rules: z.input<typeof logRules.spec>[];
  alert_rules: z.input<typeof alertRules.spec>[];
  maintenance_windows: z.input<typeof maintenanceWindows.spec>[];
  reports: z.input<typeof reports.spec>[];
  saved_queries: z.input<typeof savedQueries.spec>[];
}>;

const SAVED_QUERIES: Operations["saved_queries"] = [
  {
    name: "Unavailable devices",
    query: "in:devices is_available:false stats:count() as devices",
    view: "number",
    pinned: true,
  },
  {
    name: "Shop latency",
    description: "The 95th percentile of the storefront and the API, in milliseconds",
    query:
      "in:timeseries metric_name:latency_ms check:(shop-home,api-orders,api-quote) time:last_15m bucket:15s agg:p95 series:check",
    view: "chart",
    pinned: true,
  },
  {
    name: "Slowest checks",
    query:
      'in:services time:last_15m stats:"p95(duration_ms) as p95_ms by service_name" sort:p95_ms:desc limit:5',
    pinned: true,
  },
  {
    name: "Devices by type",
    query: "in:devices stats:count() as devices by type",
    view: "chart",
    pinned: true,
  },
  { name: "Severe events", query: "in:events severity:>=High time:last_24h" },
];

/** How the site is watched. Its rules cover `partitions` only. */
export async function operations(pager: Host, partitions: readonly string[]): Promise<Operations> {
  const inbox = await pager.http({
    "/alerts": { typicalMs: 20, reply: { status: 202, body: { queued: true } } },
  });
  const ofSite = `partition:(${partitions.join()})`;
  const channels = ["on-call"];

  return {
    channels: [
      {
        name: "on-call",
        description: "A signed webhook to the demo's own pager",
        default: true,
        type: "webhook",
        ...inbox("/alerts"),
        secret: randomBytes(24).toString("base64url"),
      },
    ],
    flow_metrics: [
      {
        name: "providers",
        description: "What comes in from each AS",
        labels: ["exporter", "src_as"],
        match: `${ofSite} direction:ingress`,
        min_bps: 1_000_000,
      },
    ],
    log_rules: [
      {
        name: "link-down",
        description: "A device says that one of its links went down",
        match: `${ofSite} source:trap event_name:linkDown`,
        severity: "Medium",
      },
      {
        name: "failed-login",
        description: "Someone guesses at the firewall's password",
        match: `${ofSite} attributes.action:login attributes.status:failed`,
        severity: "Low",
        max_per_minute: 1,
      },
    ],
    alert_rules: [
      {
        name: "site-down",
        description: "A check of the demo site is CRITICAL",
        type: "check_status",
        match: ofSite,
        severity: "critical",
        channels,
      },
      {
        name: "slow-answers",
        description: "A web server has been slow for half a minute",
        type: "metric",
        match: `${ofSite} type:http`,
        metric: "latency_ms",
        above: 400,
        clear: 300,
        for: "30s",
        channels,
      },
      {
        name: "full-links",
        description: "An uplink has been nearly full for half a minute",
        type: "interface",
        match: `${ofSite} if_alias:uplink%`,
        metric: "utilization_percent",
        above: 85,
        clear: 70,
        for: "30s",
        channels,
      },
      {
        name: "unsteady",
        description: "A check has failed three times in a quarter of an hour",
        type: "event",
        match: `${ofSite} log_name:check state:CRITICAL`,
        count: 3,
        window: "15m",
        by: ["check"],
        severity: "info",
        channels,
      },
    ],
    maintenance_windows: [
      {
        name: "database-backups",
        description: "The databases are slow while they are dumped",
        match: `${ofSite} tags.role:database`,
        cron: "30 2 * * *",
        timezone: "Europe/Berlin",
        duration: "45m",
      },
    ],
    reports: [
      {
        name: "daily",
        title: "Network report",
        description: "Run it now to see all five sections",
        period: "last_24h",
        cron: "0 7 * * *",
        timezone: "Europe/Berlin",
      },
      {
        name: "core-availability",
        title: "Availability of the core",
        sections: ["availability", "alerts"],
        devices: "tags.role:core",
        period: "this_month",
        timezone: "Europe/Berlin",
      },
    ],
    saved_queries: SAVED_QUERIES,
  };
}
