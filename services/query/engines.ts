import sql, { type Sql } from "sql-template-tag";
import { z } from "zod";
import type { ServiceContext } from "../../shared/cluster/service.ts";
import { RookeryError, codeOf } from "../../shared/contracts/errors.ts";
import type { Entity, Row } from "./catalogue/entity.ts";
import { withNamedParameters } from "./compiler/clickhouse.ts";
import { wrongCursor } from "./cursor.ts";
import { Turns } from "./turns.ts";

/** Whose statement it is. Rules and selections have lanes of their own, so that people cannot hold them up. */
export type Reader = Readonly<{ tenant: string; lane: "people" | "system" | "completion" }>;

const SECONDS = { people: 10, system: 10, completion: 1 };
const TURNS = { running: 2, waiting: 256, waitMs: 10_000 };
const QUERY_CANCELED = "57014";

// The statement fixes its columns, and checking each of 10,000 rows again would double a page's cost.
const anyRow = z.custom<Row>();

/** Runs the compiler's statements, within limits of time and memory. */
export class Engines {
  readonly #clients: Pick<ServiceContext, "db" | "clickhouse">;
  readonly #turns = new Turns(TURNS);

  constructor(clients: Pick<ServiceContext, "db" | "clickhouse">) {
    this.#clients = clients;
  }

  rows({ engine }: Entity, { tenant, lane }: Reader, statement: Sql): Promise<Row[]> {
    return this.#turns.take(`${tenant}/${engine}/${lane}`, () =>
      engine === "postgres"
        ? this.#postgres(tenant, statement, SECONDS[lane])
        : this.#clickhouse(statement, SECONDS[lane]),
    );
  }

  async #postgres(tenant: string, statement: Sql, seconds: number): Promise<Row[]> {
    // Compiling a statement to machine code takes longer than running any of these.
    const limits = sql`
      SELECT set_config('statement_timeout', ${`${seconds}s`}, true), set_config('work_mem', '32MB', true),
        set_config('jit', 'off', true)`;
    try {
      return await this.#clients.db.inTenant(
        tenant,
        async (tx) => {
          await tx.run(limits);
          return tx.rows(anyRow, statement);
        },
        { readOnly: true },
      );
    } catch (error) {
      if (error instanceof RookeryError && codeOf(error.cause) === QUERY_CANCELED) {
        throw new RookeryError("unavailable", `the query took longer than ${seconds} s; ask for less`, {
          cause: error,
        });
      }
      // Every other value was checked against its type.
      throw /^22(P02|007|008)$/.test(codeOf(error) ?? "") ? wrongCursor() : error;
    }
  }

  #clickhouse(statement: Sql, seconds: number): Promise<Row[]> {
    const { query, parameters } = withNamedParameters(statement);
    // The rows that FINAL collapses always share their day.
    const settings = `max_execution_time = ${seconds}, do_not_merge_across_partitions_select_final = 1`;
    return this.#clients.clickhouse.rows(anyRow, `${query} SETTINGS ${settings}`, parameters);
  }
}
