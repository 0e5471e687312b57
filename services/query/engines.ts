import { ClickHouseError } from "@clickhouse/client";
import sql, { type Sql } from "sql-template-tag";
import { z } from "zod";
import type { ServiceContext } from "../../shared/cluster/service.ts";
import { RookeryError, codeOf, formatBytes } from "../../shared/contracts/errors.ts";
import { Turns } from "../../shared/turns.ts";
import type { Entity, Row } from "./catalogue/entity.ts";
import { withNamedParameters } from "./compiler/clickhouse.ts";
import type { Asking } from "./compiler/scope.ts";

/** Whose statement it is. Rules and selections have lanes of their own, so that people cannot hold them up, and so have reports. */
export type Reader = Readonly<{ tenant: string; lane: "people" | "system" | "completion" | "reports" }>;

export type Limits = Readonly<{ seconds: Readonly<Record<Reader["lane"], number>>; clickhouseBytes: number }>;

export const LIMITS: Limits = {
  seconds: { people: 10, system: 10, completion: 1, reports: 60 },
  clickhouseBytes: 512 * 1024 * 1024,
};
const TURNS = { what: "of this tenant's queries", running: 2, waiting: 256, waitMs: 10_000 };
const QUERY_CANCELED = "57014";

// The statement fixes its columns, and checking each of 10,000 rows again would double a page's cost.
const anyRow = z.custom<Row>();

/** Runs the compiler's statements, within limits of time and memory. */
export class Engines {
  readonly retention: Asking["retention"];
  readonly #clients: Pick<ServiceContext, "db" | "clickhouse">;
  readonly #limits: Limits;
  readonly #turns = new Turns(TURNS);

  constructor(
    clients: Pick<ServiceContext, "db" | "clickhouse"> & Partial<Pick<ServiceContext, "settings">>,
    limits = LIMITS,
  ) {
    this.retention = clients.settings;
    this.#clients = clients;
    this.#limits = limits;
  }

  async rows({ engine }: Pick<Entity, "engine">, { tenant, lane }: Reader, statement: Sql): Promise<Row[]> {
    const seconds = this.#limits.seconds[lane];
    try {
      return await this.#turns.take(`${tenant}/${engine}/${lane}`, () =>
        engine === "postgres"
          ? this.#postgres(tenant, statement, seconds)
          : this.#clickhouse(statement, seconds),
      );
    } catch (error) {
      const excess = error instanceof RookeryError ? this.#excess(error.cause, seconds) : undefined;
      if (excess === undefined) throw error;
      if (lane === "reports")
        throw new RookeryError("too_large", `a query ${excess}; shorten the period, or narrow the report`);
      throw new RookeryError("unavailable", `the query ${excess}; narrow it with time: or further filters`, {
        cause: error,
      });
    }
  }

  #excess(cause: unknown, seconds: number): string | undefined {
    const code = cause instanceof ClickHouseError ? cause.type : codeOf(cause);
    if (code === QUERY_CANCELED || code === "TIMEOUT_EXCEEDED") return `took longer than ${seconds} s`;
    if (code !== "MEMORY_LIMIT_EXCEEDED") return undefined;
    return `needs more than ${formatBytes(this.#limits.clickhouseBytes)} of memory`;
  }

  #postgres(tenant: string, statement: Sql, seconds: number): Promise<Row[]> {
    // Past `work_mem`, a sort goes to disk. Compiling to machine code takes longer than running any of these.
    const limits = sql`
      SELECT set_config('statement_timeout', ${`${seconds}s`}, true), set_config('work_mem', '32MB', true),
        set_config('jit', 'off', true)`;
    return this.#clients.db.inTenant(
      tenant,
      async (tx) => {
        await tx.run(limits);
        return tx.rows(anyRow, statement);
      },
      { readOnly: true },
    );
  }

  #clickhouse(statement: Sql, seconds: number): Promise<Row[]> {
    const { query, parameters } = withNamedParameters(statement);
    const settings = [
      `max_execution_time = ${seconds}`,
      `max_memory_usage = ${this.#limits.clickhouseBytes}`,
      // The rows that FINAL collapses always share their day.
      "do_not_merge_across_partitions_select_final = 1",
    ];
    return this.#clients.clickhouse.rows(anyRow, `${query} SETTINGS ${settings.join(", ")}`, parameters);
  }
}
