import type { Service } from "../../shared/cluster/service.ts";

export function createAlertEvaluator(): Service {
  return { handlers: [] };
}
