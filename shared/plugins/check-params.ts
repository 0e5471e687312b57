import type { Problem } from "../contracts/errors.ts";
import { hasPlaceholder } from "../contracts/placeholders.ts";
import type { ConfigSchema } from "../contracts/plugin-config.ts";
import { checkParams } from "./params.ts";

/** Why a check's params do not fit a schema. What each device fills in is judged when the check runs. */
export function paramProblems(schema: ConfigSchema, { params }: Readonly<{ params: unknown }>): Problem[] {
  const checked = checkParams(schema, params, { deferred: hasPlaceholder });
  return checked.ok ? [] : checked.problems.map(inParams);
}

export function inParams({ field, message }: Problem): Problem {
  return { field: field ? `params.${field}` : "params", message };
}
