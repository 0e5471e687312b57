import sql, { raw, type Sql } from "sql-template-tag";
import type { z } from "zod";
import type { Call } from "../../../shared/cluster/call.ts";
import { handle, type Handler, type ServiceContext } from "../../../shared/cluster/service.ts";
import { notFound } from "../../../shared/contracts/errors.ts";
import type { Page, PageInput } from "../../../shared/contracts/paging.ts";
import type { VirtualKind } from "../../../shared/contracts/virtual-facts.ts";
import { getVirtualRole } from "../../../shared/contracts/virtual-roles.ts";
import * as contracts from "../../../shared/contracts/virtualization.ts";
import { contains, equals, queryPage } from "../../../shared/postgres/paging.ts";
import { CLUSTER_VIEW, viewOf } from "../../../shared/postgres/virtual-sql.ts";

const EXACT = ["partition", "cluster_id", "device_uid", "type", "status"] as const;

type Filters = PageInput &
  Readonly<Partial<Record<(typeof EXACT)[number] | "search" | "host_id" | "mac", string | undefined>>>;

function onHost(kind: VirtualKind | "cluster", id: string): Sql {
  return kind === "storage"
    ? sql`EXISTS (SELECT FROM virtual_hosts AS it WHERE it.id = ${id} AND it.cluster_id = virtual_storage.cluster_id AND it.name = ANY(hosts))`
    : sql`host_id = ${id}`;
}

function lister<S extends z.ZodType>(
  kind: VirtualKind | "cluster",
  row: S,
): (filters: Filters, call: Call) => Promise<Page<z.output<S>>> {
  return (filters, call) =>
    call.read((tx) =>
      queryPage(tx, filters, {
        row,
        select: sql`*`,
        from: raw(kind === "cluster" ? CLUSTER_VIEW : viewOf(kind)),
        where: [
          ...EXACT.map((column) => equals(column, filters[column])),
          contains(["name"], filters.search),
          filters.host_id === undefined ? undefined : onHost(kind, filters.host_id),
          filters.mac === undefined ? undefined : sql`macs @> ${[filters.mac]}`,
        ],
        order: [
          ["coalesce(name, '')", "text"],
          [kind === "cluster" ? "partition" : "key", "text"],
          ["id::text", "text"],
        ],
      }),
    );
}

async function find<S extends z.ZodType>(
  call: Call,
  kind: VirtualKind,
  row: S,
  id: string,
): Promise<z.output<S>> {
  const found = await call.read((tx) =>
    tx.first(row, sql`SELECT * FROM ${raw(viewOf(kind))} WHERE id = ${id}`),
  );
  if (found === undefined) throw notFound(kind, id);
  return found;
}

export function virtualizationHandlers({ db }: ServiceContext): Handler[] {
  return [
    handle(contracts.listVirtualClusters, lister("cluster", contracts.virtualCluster)),
    handle(contracts.listVirtualHosts, lister("host", contracts.virtualHost)),
    handle(contracts.listVirtualGuests, lister("guest", contracts.virtualGuest)),
    handle(contracts.listVirtualStorage, lister("storage", contracts.virtualStorage)),
    handle(contracts.listVirtualNetworks, lister("network", contracts.virtualNetwork)),
    handle(contracts.listVirtualDisks, lister("disk", contracts.virtualDisk)),
    handle(contracts.listVirtualPools, lister("pool", contracts.virtualPool)),
    handle(contracts.listVirtualOsds, lister("osd", contracts.virtualOsd)),
    handle(contracts.getVirtualHost, ({ id }, call) => find(call, "host", contracts.virtualHost, id)),
    handle(contracts.getVirtualGuest, ({ id }, call) => find(call, "guest", contracts.virtualGuest, id)),

    handle(getVirtualRole, async ({ tenant, device_uid }) => {
      const query = sql`
        SELECT 'host' AS role, provider, cluster, name, NULL AS type FROM ${raw(viewOf("host"))} WHERE device_uid = ${device_uid}
        UNION ALL
        SELECT 'guest', provider, cluster, coalesce(name, vmid), type FROM ${raw(viewOf("guest"))} WHERE device_uid = ${device_uid}
        ORDER BY role DESC LIMIT 1`;
      return (await db.inTenant(tenant, (tx) => tx.first(getVirtualRole.output, query))) ?? null;
    }),
  ];
}
