import { setImmediate as yieldToOthers } from "node:timers/promises";
import sql, { type Sql } from "sql-template-tag";
import { z } from "zod";
import { RookeryError } from "../../../shared/contracts/errors.ts";
import { durationMs } from "../../../shared/contracts/duration.ts";
import {
  GATHER_LIMIT_MS,
  type Cell,
  type FactRequest,
  type FactTable,
} from "../../../shared/contracts/report-facts.ts";
import type { NodeSettings } from "../../../shared/settings.ts";
import { DAY_MS } from "../../../shared/srql/time.ts";
import { clickhouse } from "../compiler/clickhouse.ts";
import type { Engines } from "../engines.ts";

export const HOUR_MS = 3_600_000;

export type Retention = Pick<
  NodeSettings,
  "resultRetention" | "rollupRetention" | "eventRetention" | "flowRetention"
>;

/** From `from`, up to but not including `to`. */
export type Span = Readonly<{ from: number; to: number }>;

export function floorTo(stepMs: number, time: number): number {
  return Math.floor(time / stepMs) * stepMs;
}

/** ClickHouse's condition that a time is in a span. */
export function during(time: Sql, { from, to }: Span): Sql {
  return sql`${time} >= ${clickhouse.bind("time", from)} AND ${time} < ${clickhouse.bind("time", to)}`;
}

/** ClickHouse's condition that a time is in one of these hours, which are given by their starts. */
export function inHours(time: Sql, hours: readonly number[]): Sql {
  if (hours.length === 0) return sql`0`;
  const seconds = hours.map((hour) => hour / 1000);
  return sql`toStartOfHour(${time}) IN (SELECT toDateTime(toUInt32(arrayJoin(${seconds})), 'UTC'))`;
}

export function tableOf<Row extends Record<string, Cell>>(
  name: FactTable["name"],
  columns: readonly (keyof Row & string)[],
  rows: readonly Row[],
): FactTable {
  return {
    name,
    columns: [...columns],
    rows: rows.map((row) => columns.map((column) => row[column] ?? null)),
  };
}

/** The reads of one section of one report. They take turns in a lane of their own, and end by a deadline. */
export class Gathering {
  readonly request: FactRequest;
  readonly engines: Engines;
  readonly now = Date.now();
  readonly #retention: Retention;

  constructor(engines: Engines, retention: Retention, request: FactRequest) {
    this.request = request;
    this.engines = engines;
    this.#retention = retention;
  }

  /** Between two pieces of a long computation. */
  async breathe(): Promise<void> {
    await yieldToOthers();
    if (Date.now() - this.now < GATHER_LIMIT_MS) return;
    throw new RookeryError(
      "too_large",
      `it took longer than ${GATHER_LIMIT_MS / 60_000} minutes; shorten the period, or narrow it to a partition or a selection`,
    );
  }

  async rows<S extends z.ZodType>(
    engine: "postgres" | "clickhouse",
    row: S,
    statement: Sql,
  ): Promise<z.output<S>[]> {
    await this.breathe();
    const found = await this.engines.rows(
      { engine },
      { tenant: this.request.tenant, lane: "reports" },
      statement,
    );
    return found.map((each) => row.parse(each));
  }

  /** The hours whose rollups are behind their rows. */
  async pendingHours(): Promise<number[]> {
    const rows = await this.rows(
      "postgres",
      z.object({ hour: z.number() }),
      sql`SELECT hour FROM pending_rollups`,
    );
    return rows.map(({ hour }) => hour * HOUR_MS);
  }

  /** The start of the oldest day of which a table has its single rows, and will until this gathering ends. */
  async keptSince(table: string, setting: keyof Retention): Promise<number> {
    // A retention that was raised brings nothing back.
    const [oldest] = await this.rows(
      "clickhouse",
      z.object({ day: z.string() }),
      sql`
        SELECT partition_id AS day FROM system.parts
        WHERE database = currentDatabase() AND table = ${table} AND active ORDER BY day LIMIT 1`,
    );
    const stored = oldest ? Date.parse(oldest.day.replace(/^(\d{4})(\d\d)/, "$1-$2-")) : this.now;
    const due = this.now + GATHER_LIMIT_MS - durationMs(this.#retention[setting]);
    return floorTo(DAY_MS, Math.max(stored, due));
  }

  /** A note if the period begins before what is kept. */
  pastRetention(setting: keyof Retention, what: string): string[] {
    const kept = this.#retention[setting];
    return this.request.from < this.now - durationMs(kept)
      ? [`The period reaches past retention: ${what} are kept for ${kept}, and older ones may be missing.`]
      : [];
  }

  /** ClickHouse's number, from 1, of the chart's step that holds a time. */
  stepOf(time: Sql): Sql {
    const { steps, from } = this.request;
    const ms = sql`greatest(toFloat64(toUnixTimestamp64Milli(toDateTime64(${time}, 3, 'UTC'))), ${from})`;
    return sql`indexOf(${steps}, roundDown(${ms}, ${steps}))`;
  }
}
