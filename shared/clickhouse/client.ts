import { Readable } from "node:stream";
import {
  ClickHouseError,
  ClickHouseLogLevel,
  createClient,
  type ClickHouseClient,
  type ClickHouseSettings,
} from "@clickhouse/client";
import type { z } from "zod";
import type { Meter } from "../cluster/meter.ts";
import { RookeryError, messageOf } from "../contracts/errors.ts";

export type Parameters = Readonly<Record<string, string | number | readonly string[] | readonly number[]>>;

const READ_LIMITS = { max_execution_time: 12, max_memory_usage: String(512 * 1024 * 1024) };
const OVER_LIMIT = new Set(["TIMEOUT_EXCEEDED", "MEMORY_LIMIT_EXCEEDED", "TOO_MANY_SIMULTANEOUS_QUERIES"]);
/** An insert counts once most replicas have it. After a time-out, the same insert is sent again. */
const QUORUM = { insert_quorum: "auto", insert_quorum_timeout: 20_000 };
/** Merging a block with itself cost a rollup of flows seven times what writing it did, and no query relies on it. */
const AS_GIVEN = { optimize_on_insert: 0 } as const;

export type ClickHouseOptions = Readonly<{
  timeoutMs?: number;
  /** The cluster on whose servers the tables are replicated. The URL may lead to any of them. */
  cluster?: string | undefined;
}>;

function translate(cause: unknown): unknown {
  if (!(cause instanceof ClickHouseError)) {
    return new RookeryError("unavailable", `ClickHouse is unavailable: ${messageOf(cause)}`, { cause });
  }
  if (!OVER_LIMIT.has(cause.type ?? "")) return cause;
  return new RookeryError(
    "unavailable",
    `the query ran into a limit of ClickHouse (${cause.type ?? ""}); ask for less`,
    {
      cause,
    },
  );
}

/** ClickHouse over HTTP, the same for the embedded engine and a server. Values are always bound parameters. */
export class ClickHouse {
  readonly cluster: string | undefined;
  readonly #client: ClickHouseClient;
  readonly #writing: ClickHouseSettings;
  readonly #meter: Pick<Meter, "measure">;

  constructor(
    url: string,
    meter: Pick<Meter, "measure">,
    { timeoutMs = 300_000, cluster }: ClickHouseOptions = {},
  ) {
    this.cluster = cluster;
    this.#writing = { async_insert: 0, wait_end_of_query: 1, ...(cluster !== undefined && QUORUM) };
    this.#meter = meter;
    this.#client = createClient({
      url,
      application: "rookery",
      request_timeout: timeoutMs,
      log: { level: ClickHouseLogLevel.OFF },
    });
  }

  rows<S extends z.ZodType>(row: S, query: string, parameters: Parameters = {}): Promise<z.output<S>[]> {
    return this.#send("select", async () => {
      const answer = await this.#client.query({
        query,
        query_params: parameters,
        format: "JSONEachRow",
        clickhouse_settings: { ...READ_LIMITS, output_format_json_quote_64bit_integers: 0 },
      });
      return answer.json();
    }).then((rows) => rows.map((each) => row.parse(each)));
  }

  /** The answer as it is, in the format that the query names. */
  bytes(query: string, parameters: Parameters = {}): Promise<Buffer> {
    return this.#send("select", async () => {
      // Otherwise an error may follow the first rows, under a status of success.
      const clickhouse_settings = { wait_end_of_query: 1 } as const;
      const { stream } = await this.#client.exec({ query, query_params: parameters, clickhouse_settings });
      return Buffer.concat((await stream.toArray()) as Buffer[]);
    });
  }

  async run(query: string, parameters: Parameters = {}): Promise<void> {
    await this.#send("command", () =>
      this.#client.command({ query, query_params: parameters, clickhouse_settings: this.#writing }),
    );
  }

  /** `into` is a table with its columns. A second insert with the same token is ignored. */
  async insert(
    into: string,
    format: "RowBinary" | "Native",
    rows: Buffer | readonly Buffer[],
    token: string,
  ): Promise<void> {
    await this.#send("insert", async () => {
      const { stream } = await this.#client.exec({
        query: `INSERT INTO ${into} FORMAT ${format}`,
        values: Readable.from([rows].flat(), { objectMode: false }),
        clickhouse_settings: { ...this.#writing, ...AS_GIVEN, insert_deduplication_token: token },
      });
      await stream.toArray();
    });
  }

  close(): Promise<void> {
    return this.#client.close();
  }

  #send<T>(verb: string, work: () => Promise<T>): Promise<T> {
    return this.#meter.measure(
      { kind: "query", peer: "engine:clickhouse", operation: `clickhouse ${verb}` },
      () =>
        work().catch((error: unknown) => {
          throw translate(error);
        }),
    );
  }
}
