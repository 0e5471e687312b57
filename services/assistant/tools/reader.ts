import { RookeryError } from "../../../shared/contracts/errors.ts";
import { runQuery, type QueryResult } from "../../../shared/contracts/query.ts";
import { Table, type Row } from "./compact.ts";
import { namesIn } from "./names.ts";
import type { Read } from "./reads.ts";

export function pick(row: Row, fields: readonly string[]): Row {
  return Object.fromEntries(fields.map((name) => [name, row[name]]));
}

/** What one call of a tool reads through. It notes the SRQL that ran and the names that it came across. */
export class Reader {
  readonly read: Read;
  readonly queries: string[] = [];
  readonly names = new Set<string>();

  constructor(read: Read) {
    this.read = read;
  }

  noteNames(names: Iterable<string>): void {
    for (const name of names) this.names.add(name);
  }

  async query(
    query: string,
    options: Readonly<{ limit?: number; total?: boolean }> = {},
  ): Promise<QueryResult> {
    this.queries.push(query);
    const result = await this.read(runQuery, { query, ...options });
    this.noteNames(namesIn(result.results, result.entity));
    return result;
  }

  /** `fields` are separated by spaces. */
  async table(query: string, limit: number, fields: string): Promise<Table> {
    const { results, pagination } = await this.query(`${query} limit:${limit}`);
    const rows = results.map((row) => pick(row, fields.split(" ")));
    return new Table(rows, pagination.next_cursor !== null);
  }

  async row(query: string, fields: string): Promise<Row | undefined> {
    return (await this.table(query, 1, fields)).rows[0];
  }
}

/** Waits for the sections of an answer. One that the caller may not read, or whose engine is away, says so. */
export async function gather(sections: Readonly<Record<string, unknown>>): Promise<Record<string, unknown>> {
  const settle = async (section: unknown): Promise<unknown> => {
    try {
      return await section;
    } catch (error) {
      const isOfSection =
        error instanceof RookeryError && ["forbidden", "unavailable", "rate_limited"].includes(error.code);
      if (isOfSection) return { not_read: error.message };
      throw error;
    }
  };
  return Object.fromEntries(
    await Promise.all(
      Object.entries(sections).map(async ([name, each]) => [name, await settle(each)] as const),
    ),
  );
}
