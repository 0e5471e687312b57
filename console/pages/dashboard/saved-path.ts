import type { SavedQuery } from "../../../shared/contracts/query.ts";
import { explorePath } from "../../data/srql.ts";

export function savedPath({ query, view }: SavedQuery): string {
  return `${explorePath(query)}&view=${view}`;
}
