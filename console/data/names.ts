import { MAX_PAGE_SIZE } from "../../shared/contracts/paging.ts";
import { partitions } from "../../shared/contracts/partitions.ts";
import { useRead } from "./read.ts";

/** For pickers. Unset until they are known. */
export function usePartitionNames(): string[] | undefined {
  const { data } = useRead(partitions.actions.list, { limit: MAX_PAGE_SIZE }, { topics: ["partitions"] });
  return data?.results.map(({ name }) => name);
}
