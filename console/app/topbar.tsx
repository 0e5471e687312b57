import { useQuery } from "@tanstack/react-query";
import { Moon, Sun } from "lucide-react";
import { useEffect, type ReactNode } from "react";
import { request } from "../../shared/contracts/http-client.ts";
import { listTenants } from "../../shared/contracts/identity.ts";
import { MAX_PAGE_SIZE } from "../../shared/contracts/paging.ts";
import { useStreamState } from "../data/live.tsx";
import { usePartitionNames } from "../data/names.ts";
import { withDeadline } from "../data/query-client.ts";
import { useSession } from "../data/session.ts";
import { Badge, Dot } from "../kit/badge.tsx";
import { IconButton } from "../kit/button.tsx";
import { chooseTheme, useTheme } from "../kit/theme.ts";

function TenantSwitcher(): ReactNode {
  const { principal, tenant, chooseTenant } = useSession();
  const lost = useStreamState() === "lost";
  // Asked in the user's own tenant, which still answers when the chosen one has been deleted.
  const { data, isFetching } = useQuery({
    queryKey: ["read", tenant, "switcher"],
    queryFn: ({ signal }) =>
      request({ url: "", signal: withDeadline(signal) }, listTenants, { limit: MAX_PAGE_SIZE }),
    meta: { topics: ["tenants"] },
    refetchInterval: lost ? 3000 : 30_000,
  });
  const gone = !isFetching && data?.results.every(({ slug }) => slug !== tenant) === true;
  useEffect(() => {
    if (gone) chooseTenant(principal.home_tenant);
  }, [gone, chooseTenant, principal.home_tenant]);

  return (
    <select aria-label="Tenant" value={tenant} onChange={(event) => chooseTenant(event.target.value)}>
      {(data?.results ?? [{ slug: tenant, name: tenant }]).map(({ slug, name }) => (
        <option key={slug} value={slug}>
          {name.toLowerCase() === slug ? name : `${name} (${slug})`}
        </option>
      ))}
    </select>
  );
}

function PartitionSwitcher(): ReactNode {
  const { partition, choosePartition } = useSession();
  const names = usePartitionNames();
  const gone = partition !== undefined && names?.includes(partition) === false;
  useEffect(() => {
    if (gone) choosePartition(undefined);
  }, [gone, choosePartition]);

  return (
    <select
      aria-label="Partition"
      value={partition ?? ""}
      onChange={(event) => choosePartition(event.target.value || undefined)}
    >
      <option value="">All partitions</option>
      {names?.map((name) => (
        <option key={name}>{name}</option>
      ))}
    </select>
  );
}

const STREAM_STATES = {
  connecting: <Dot tone="neutral">Connecting</Dot>,
  live: <Dot tone="ok">Live</Dot>,
  lost: <Badge tone="critical">Not live: reconnecting</Badge>,
};

export function Topbar(): ReactNode {
  const { tenant, can } = useSession();
  const other = useTheme() === "dark" ? "light" : "dark";
  return (
    <header className="topbar">
      <div className="scope">
        <span className="muted" data-minor>
          Tenant
        </span>
        {can("tenants:read") ? <TenantSwitcher /> : <b>{tenant}</b>}
      </div>
      <div className="scope">
        <span className="muted" data-minor>
          Partition
        </span>
        <PartitionSwitcher key={tenant} />
      </div>
      <span role="status">{STREAM_STATES[useStreamState()]}</span>
      <IconButton
        icon={other === "dark" ? Moon : Sun}
        label={`Use the ${other} theme`}
        onClick={() => chooseTheme(other)}
      />
    </header>
  );
}
