import type { OutputOf } from "../../../shared/contracts/action.ts";
import { getCatalogue } from "../../../shared/contracts/query.ts";
import type { Reader } from "./reader.ts";

export type Entity = OutputOf<typeof getCatalogue>["entities"][number];

/** Those that the caller may query. */
export async function entitiesOf(reader: Reader): Promise<Entity[]> {
  return (await reader.read(getCatalogue, {})).entities;
}

export function findEntity(entities: readonly Entity[], typed: string): Entity | undefined {
  const name = typed.toLowerCase().replace(/^in:/, "");
  return entities.find((entity) => entity.name === name || entity.aliases.includes(name));
}
