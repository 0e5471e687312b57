import type { Service } from "../../shared/cluster/service.ts";

export function createInventory(): Service {
  return { handlers: [] };
}
