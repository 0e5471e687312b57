import { getAssistantStatus, type AssistantStatus } from "../../shared/contracts/assistant.ts";
import { channels, type Channel } from "../../shared/contracts/channels.ts";
import { credentials, type Credential } from "../../shared/contracts/credentials.ts";
import { MAX_PAGE_SIZE } from "../../shared/contracts/paging.ts";
import { partitions } from "../../shared/contracts/partitions.ts";
import { listPlugins, type ListedPlugin } from "../../shared/contracts/plugins.ts";
import { listBuiltInProfiles, snmpProfiles } from "../../shared/contracts/profile-kind.ts";
import { completeQuery } from "../../shared/contracts/query.ts";
import { useRead, type Reading } from "./read.ts";

/** For pickers. Unset until they are known. */
export function usePartitionNames(): string[] | undefined {
  const { data } = useRead(partitions.actions.list, { limit: MAX_PAGE_SIZE }, { topics: ["partitions"] });
  return data?.results.map(({ name }) => name);
}

export function useCredentials(): Credential[] {
  return (
    useRead(credentials.actions.list, { limit: MAX_PAGE_SIZE }, { topics: ["credentials"] }).data?.results ??
    []
  );
}

export function useCredentialNames(wanted: Credential["type"]): string[] {
  return useCredentials().flatMap(({ name, type }) => (type === wanted ? name : []));
}

/** The tenant's own SNMP profiles, and those that are built in. */
export function useProfileNames(): string[] {
  const own = useRead(snmpProfiles.actions.list, { limit: MAX_PAGE_SIZE }, { topics: ["snmp_profiles"] });
  const builtIn = useRead(listBuiltInProfiles, { limit: MAX_PAGE_SIZE }, { topics: [] });
  return [...new Set([own, builtIn].flatMap(({ data }) => data?.results.map(({ name }) => name) ?? []))];
}

export function useChannels(): Channel[] | undefined {
  return useRead(channels.actions.list, { limit: MAX_PAGE_SIZE }, { topics: ["channels"] }).data?.results;
}

export function useAssistantStatus(): Reading<AssistantStatus> {
  return useRead(getAssistantStatus, {}, { topics: ["assistant"] });
}

export function usePlugins(): ListedPlugin[] | undefined {
  return useRead(listPlugins, { limit: MAX_PAGE_SIZE }, { topics: ["plugins"] }).data?.results;
}

/** Those that checks have measured lately. */
export function useMetricNames(): string[] {
  const query = "in:timeseries metric_name:";
  const { data } = useRead(completeQuery, { query, position: query.length }, { topics: [] });
  return data?.suggestions.map(({ text }) => text) ?? [];
}
