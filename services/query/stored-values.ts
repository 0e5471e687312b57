import type { Principal } from "../../shared/contracts/access.ts";
import { RookeryError } from "../../shared/contracts/errors.ts";
import { quoteItem } from "../../shared/srql/quote.ts";
import type { StoredValues } from "./completion.ts";
import type { Engines } from "./engines.ts";
import { run } from "./run.ts";

const MAX_VALUES = 20;
const MAX_VALUE_LENGTH = 200;

/** Asks in SRQL, and so with the caller's tenant and permissions. */
export function storedValues(engines: Engines, principal: Principal): StoredValues {
  return async (entity, field, holding) => {
    const recently = entity.history?.series === undefined ? "time:last_7d" : "time:last_10m";
    const query = [
      `in:${entity.name}`,
      entity.history ? recently : "",
      holding === "" ? `has:${field}` : `${field}:${quoteItem(`%${holding}%`)}`,
      `stats:"count() as uses by ${field}"`,
    ].join(" ");
    try {
      const { results } = await run(engines, { query, principal, lane: "completion", limit: MAX_VALUES });
      return results
        .map((row) => row[field])
        .filter((value): value is string => typeof value === "string" && value.length <= MAX_VALUE_LENGTH);
    } catch (error) {
      // Typing goes on without them while an engine is slow or away.
      if (error instanceof RookeryError) return [];
      throw error;
    }
  };
}
