import type { Rpc } from "../../shared/cluster/rpc.ts";
import { hostOf } from "../../shared/contracts/addresses.ts";
import { checks, summarizeChecks } from "../../shared/contracts/checks.ts";
import type { NodeSettings } from "../../shared/settings.ts";
import { unlessMissing } from "./operator.ts";

type OwnCheck = Readonly<{ name: string; description: string; target: Record<string, unknown> }>;

const DEFAULT_PORTS: Readonly<Record<string, number>> = {
  "nats:": 4222,
  "tls:": 4222,
  "postgres:": 5432,
  "postgresql:": 5432,
  "http:": 80,
  "https:": 443,
};

function portOf(name: string, description: string, url: string | undefined): OwnCheck[] {
  const parsed = new URL(url ?? "");
  const [{ port, protocol }, host] = [parsed, hostOf(parsed)];
  // PostgreSQL may be reached by a Unix socket, which is no host.
  if (!/^[\w.:-]+$/.test(host)) return [];
  return [
    { name, description, target: { type: "tcp", host, port: Number(port) || DEFAULT_PORTS[protocol] } },
  ];
}

export type OwnEndpoints = Readonly<{ apiUrl: string; pollerUrl: string; settings: NodeSettings }>;

function ownChecks({ apiUrl, pollerUrl, settings }: OwnEndpoints): OwnCheck[] {
  return [
    {
      name: "rookery-api",
      description: "Rookery's API and console",
      target: { type: "http", url: `${apiUrl}/healthz` },
    },
    ...portOf("rookery-poller", "The port on which Rookery's agents connect", pollerUrl),
    ...portOf("rookery-nats", "Rookery's NATS", settings.natsUrl[0]),
    ...portOf("rookery-postgres", "Rookery's PostgreSQL", settings.postgresUrl),
    ...portOf("rookery-clickhouse", "Rookery's ClickHouse", settings.clickhouseUrl),
  ];
}

/** For a first start, so that the console is never empty. */
export async function monitorOwnEndpoints(rpc: Rpc, endpoints: OwnEndpoints): Promise<void> {
  // A new data directory may stand before a database that is in use already.
  if ((await rpc(summarizeChecks, {})).total > 0) return;
  for (const { name, description, target } of ownChecks(endpoints)) {
    await rpc(checks.actions.replace, { name, spec: { description, ...target, interval: "10s" } });
  }
}

/** Follows the ports that have moved. What the user deleted stays deleted, and what they described anew is theirs. */
export async function followOwnEndpoints(rpc: Rpc, endpoints: OwnEndpoints): Promise<void> {
  for (const { name, description, target } of ownChecks(endpoints)) {
    const stored: Record<string, unknown> | undefined = await rpc(checks.actions.get, { name }).catch(
      unlessMissing,
    );
    if (stored?.description !== description || stored.type !== target.type) continue;
    const hasMoved = Object.entries(target).some(([field, value]) => stored[field] !== value);
    if (hasMoved) await rpc(checks.actions.patch, { name, patch: target });
  }
}
