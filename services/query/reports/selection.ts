import sql, { empty, type Sql } from "sql-template-tag";
import { z } from "zod";
import { RookeryError, type Problem } from "../../../shared/contracts/errors.ts";
import type { FactRequest } from "../../../shared/contracts/report-facts.ts";
import { SrqlError } from "../../../shared/srql/errors.ts";
import { parseQuery } from "../../../shared/srql/parser.ts";
import { findEntity } from "../catalogue/catalogue.ts";
import { Scope } from "../compiler/scope.ts";
import type { Gathering } from "./gathering.ts";

type Selecting = "devices" | "checks";

/** How many checks or devices one report can cover. */
export const MAX_SELECTED = 200_000;

/** What a query only warns of would here quietly report on the wrong things. */
function refuse(...[message, at]: ConstructorParameters<typeof SrqlError>): never {
  throw new SrqlError(message, at);
}

/** `FROM ... WHERE ...` of the rows that some filters leave. */
function sourceOf(name: Selecting, filters: string, tenant: string): Sql {
  const [entity, query] = [findEntity(name), parseQuery(filters, refuse)];
  if (!entity) throw new Error(`the catalogue lacks ${name}`);
  const named = query.settings.in;
  if (named && findEntity(named.value.text) !== entity)
    refuse(`this selection is of ${name}; write in:${name}, or leave it out`, named.token);
  const other = query.clauses.find(({ start }) => start !== named?.token.start);
  if (other) refuse("has no place in a selection, which takes filters only", other);
  // A device that has been deleted since was there during the period.
  const { unlessAsked: _, ...withDeleted } = entity;
  return new Scope(withDeleted, query, { tenant, now: Date.now(), warn: refuse }).source();
}

export function selectionProblems(scope: Pick<FactRequest, Selecting>): Problem[] {
  return (["devices", "checks"] as const).flatMap((field) => {
    try {
      sourceOf(field, scope[field] ?? "", "");
      return [];
    } catch (error) {
      if (error instanceof SrqlError) return { field, message: error.message };
      throw error;
    }
  });
}

function inPartition({ partition }: FactRequest): Sql {
  return partition === undefined ? empty : sql`AND partition = ${partition}`;
}

/** `FROM ... WHERE ...` of the devices that a report covers. */
export function devicesOf(request: FactRequest): Sql {
  return sql`${sourceOf("devices", request.devices ?? "", request.tenant)} ${inPartition(request)}`;
}

/** Likewise of its checks. One that has a selection of its own never runs. */
export function checksOf(request: FactRequest): Sql {
  const ofDevices =
    request.devices === undefined ? empty : sql`AND device_uid IN (SELECT uid ${devicesOf(request)})`;
  return sql`${sourceOf("checks", request.checks ?? "", request.tenant)} ${inPartition(request)} ${ofDevices}
    AND NOT is_selection`;
}

/** All the rows of a selection, or an error: a report on some of them would look complete. */
export async function allSelected<S extends z.ZodType>(
  gathering: Gathering,
  what: Selecting,
  row: S,
  statement: Sql,
): Promise<z.output<S>[]> {
  const rows = await gathering.rows("postgres", row, sql`${statement} LIMIT ${MAX_SELECTED + 1}`);
  if (rows.length <= MAX_SELECTED) return rows;
  throw new RookeryError(
    "too_large",
    `a report covers at most ${MAX_SELECTED.toLocaleString("en")} ${what}; narrow it to a partition or a selection`,
  );
}

export async function deviceUids(gathering: Gathering): Promise<string[]> {
  const statement = sql`SELECT uid ${devicesOf(gathering.request)} ORDER BY uid`;
  return (await allSelected(gathering, "devices", z.object({ uid: z.string() }), statement)).map(
    ({ uid }) => uid,
  );
}
