import type { Service } from "../../shared/cluster/service.ts";

export function createNotifier(): Service {
  return { handlers: [] };
}
