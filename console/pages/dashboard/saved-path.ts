import type { SavedQuery } from "../../../shared/contracts/query.ts";
import { explorePath } from "../../data/paths.ts";

export function savedPath({ query, view }: SavedQuery): string {
  return `${explorePath(query)}&view=${view}`;
}
