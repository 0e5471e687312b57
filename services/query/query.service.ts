import type { Service } from "../../shared/cluster/service.ts";

export function createQuery(): Service {
  return { handlers: [] };
}
